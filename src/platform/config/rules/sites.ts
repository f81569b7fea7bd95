import type { Cursor } from '../cursor.ts';
import { formatPath } from '../problems.ts';
import { siteUrlFault } from '../schema/site.ts';
import { indexById } from './ids.ts';

export function checkSites(sites: Cursor): void {
  indexById(sites, 'id');
  const byOrigin = new Map<string, Cursor>();
  for (const site of sites.items()) {
    const url = site.at('url');
    if (url.text === undefined || siteUrlFault(url.text)) continue;
    const { origin } = new URL(url.text);
    const earlier = byOrigin.get(origin);
    if (earlier) url.refuse(`is already used by ${formatPath(earlier.path)}; give each its own`);
    else byOrigin.set(origin, site);
  }
}

import { createHash } from 'node:crypto';
import type { Config } from '../config/types.ts';
import { text } from '../text/catalogue.ts';
import type { Language } from '../text/language.ts';
import { basePath } from './issuer.ts';

/** It changes with the content, so a browser may keep what it fetched. */
export function assetUrl(issuer: string, name: string, content: string | Buffer): string {
  return `${basePath(issuer)}/assets/${name}?v=${createHash('sha256').update(content).digest('hex').slice(0, 10)}`;
}

const LINKS = [
  ['help', 'footer.help'],
  ['privacy', 'footer.privacy'],
  ['terms', 'footer.terms'],
] as const;

/** For the foot of a page or a mail. */
export function brandLinks({ links }: Config['branding'], language?: Language): { href: string; text: string }[] {
  return LINKS.flatMap(([name, key]) => (links?.[name] ? { href: links[name], text: text(key, {}, language) } : []));
}

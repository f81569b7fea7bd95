import { ADMIN_API } from '../built-ins.ts';
import type { Cursor } from '../cursor.ts';
import { suggest } from '../nearest.ts';

export function checkRegistration(registration: Cursor, apiIds: Set<string>): void {
  for (const [id, place] of registration.at('apis').texts()) {
    if (id === ADMIN_API.id) place.refuse('cannot be the admin API, since anyone can be such a client');
    else if (!apiIds.has(id)) place.refuse(`no API has this id; ${suggest(id, apiIds, 'add it to apis')}`);
  }
}

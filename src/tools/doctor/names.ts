import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { type Clash, findClashes } from '../../core/users/names/clashes.ts';
import { quoted } from '../../core/users/names/syntax.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { type Finding, warning } from './finding.ts';

const MAX_LISTED = 100;
const ADVICE = 'They still sign in by it. To rename them: grantor users update ID --by id --username NAME (or --email)';

/** Names that nobody could take today, because they mean someone else too. */
export async function checkNames(db: Queryable, { upstreams }: Pick<Config, 'upstreams'>): Promise<Finding[]> {
  const { clashes, outages } = await findClashes(db, upstreams, directoriesOf(upstreams));
  const findings = clashes.slice(0, MAX_LISTED).map((clash) => warning('names', describe(clash), ADVICE));
  if (clashes.length > MAX_LISTED) {
    findings.push(warning('names', `There are ${clashes.length - MAX_LISTED} more.`, 'Rename these to see them.'));
  }
  for (const { message } of outages) {
    findings.push(warning('names', `Local names were not compared with those of ${message}`));
  }
  return findings;
}

function describe({ userId, key, obstacle }: Clash): string {
  const opening = `The user with the id ${quoted(userId)} has the name ${quoted(key)}, which`;
  switch (obstacle.kind) {
    case 'id':
    case 'name': {
      const { username } = obstacle.holder;
      return `${opening} is the id of ${username === null ? 'a deleted user' : `the user ${quoted(username)}`}.`;
    }
    case 'prefix':
      return `${opening} looks like that of a user of the upstream ${obstacle.upstream.id}.`;
    case 'domain':
      return `${opening} is an unverified address at a domain of the upstream ${obstacle.upstream.id}.`;
    case 'directory':
      return `${opening} shuts out a user of the upstream ${obstacle.upstream.id}.`;
  }
}

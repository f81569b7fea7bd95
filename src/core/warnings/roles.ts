import { nearest } from '../../platform/config/nearest.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { firstOf } from '../../platform/text/wording.ts';
import { quoted } from '../users/names/syntax.ts';
import { type RoleSetting, roleSettings } from '../users/role-settings.ts';
import type { Note } from './warnings.ts';

const MAX_NAMED_SETTINGS = 5;

const EFFECTS: Partial<Record<RoleSetting['use'], string>> = {
  'second factor': 'asks nobody for a second factor',
  'sign-in': 'is no way in for anyone',
  scope: 'gives nobody the scope',
  carried: 'is in no token',
};

/** One note for each role that settings count on, and that nobody can have. */
export async function unknownRoles(config: Config, db: Queryable | undefined): Promise<Note[]> {
  const settings = roleSettings(config);
  if (!db || !settings.some(({ use }) => EFFECTS[use])) return [];
  const stored = await db.query<{ name: string }>('SELECT name FROM roles');
  // These are created when the first user gets them.
  const mapped = config.upstreams.flatMap(({ roles }) => [...roles.values()].flat());
  const known = new Set([...stored.map(({ name }) => name), ...config.accounts.default_roles, ...mapped]);
  const ofClients = new Set(settings.filter(({ use }) => use === 'own').map(({ role }) => role));

  const unknown = new Map<string, RoleSetting[]>();
  for (const setting of settings) {
    const { role, use } = setting;
    if (!EFFECTS[use] || known.has(role) || (use === 'carried' && ofClients.has(role))) continue;
    unknown.set(role, [...(unknown.get(role) ?? []), setting]);
  }
  return [...unknown].map(([role, naming]) => {
    const where = firstOf([...new Set(naming.map(({ setting }) => setting))], MAX_NAMED_SETTINGS);
    const effects = [...new Set(naming.map(({ use }) => EFFECTS[use]))].join(' and ');
    const meant = nearest(role, known);
    return {
      message: `The role ${quoted(role)} in ${where} does not exist, so it ${effects}.`,
      advice: `${meant === undefined ? '' : `Did you mean ${quoted(meant)}? `}Correct the name, or create the role with \`grantor roles add\`.`,
    };
  });
}

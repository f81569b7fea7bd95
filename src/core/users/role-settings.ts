import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { firstOf } from '../../platform/text/wording.ts';
import { checkName } from './names/syntax.ts';
import { noSuchRole } from './roles.ts';

/** One place where the file names a role. */
export interface RoleSetting {
  role: string;
  setting: string;
  /** `given` to users; needed for a `second factor`, a `sign-in` or a `scope`; `carried` in tokens; a client's `own`. */
  use: 'given' | 'second factor' | 'sign-in' | 'scope' | 'carried' | 'own';
  /** The client whose setting it is. */
  app?: string;
}

export function roleSettings({ accounts, clients, apis, sites, upstreams }: Config): RoleSetting[] {
  const naming = (roles: string[], setting: string, use: RoleSetting['use'], app?: string): RoleSetting[] =>
    [...new Set(roles)].map((role) => ({ role, setting, use, app }));
  return [
    ...naming(accounts.require_mfa_for_roles, 'accounts.require_mfa_for_roles', 'second factor'),
    ...naming(accounts.default_roles, 'accounts.default_roles', 'given'),
    ...[...clients].flatMap(([id, client]) => [
      ...naming(client.require_roles, `clients[${id}].require_roles`, 'sign-in', id),
      ...naming(client.roles, `clients[${id}].roles`, 'own', id),
    ]),
    ...sites.flatMap(({ id, require_roles }) => naming(require_roles, `sites[${id}].require_roles`, 'sign-in', id)),
    ...[...apis].flatMap(([id, api]) => [
      ...naming(api.roles ?? [], `apis[${id}].roles`, 'carried'),
      ...[...api.scopes].flatMap(([scope, { roles }]) => naming(roles, `apis[${id}].scopes[${scope}].roles`, 'scope')),
    ]),
    ...upstreams.flatMap(({ id, roles }) => naming([...roles.values()].flat(), `upstreams[${id}].roles`, 'given')),
  ];
}

const MAX_NAMED = 20;
/** A role can have a million users, and the answer has to be quick. */
const MAX_COUNTED = 100_000;

/** What changes when a role is removed. */
interface Dependents {
  /** Those who have it, also through a role that includes it. Unless `exact`, there are at least `count`. */
  users: { count: number; exact: boolean; names: string[] };
  /** At any depth. */
  included_by: string[];
  apps: string[];
  /** `role` is the one that the setting names: this role, one that comes with it, or one that brings it. */
  settings: { setting: string; role: string }[];
}

export async function dependentsOf(db: Queryable, config: Config, name: string): Promise<Dependents> {
  checkName('role', name);
  const reaching = await db.query<{ name: string; expanded: string[] }>(
    'SELECT name, expanded FROM roles WHERE $1 = ANY (expanded) ORDER BY name',
    [name],
  );
  const below = reaching.find((role) => role.name === name)?.expanded;
  if (!below) throw await noSuchRole(db, name);
  const above = reaching.map((role) => role.name);
  const [users = { count: 0, exact: true, names: [] }] = await db.query<Dependents['users']>(
    `WITH held AS (SELECT user_id FROM user_roles WHERE role = ANY ($1) LIMIT ${MAX_COUNTED}),
          holders AS (SELECT DISTINCT user_id FROM held)
     SELECT (SELECT count(*)::int FROM holders) AS count, (SELECT count(*) < ${MAX_COUNTED} FROM held) AS exact,
            ARRAY(SELECT username FROM users WHERE id IN (SELECT user_id FROM holders LIMIT ${MAX_NAMED})
                  ORDER BY username) AS names`,
    [above],
  );
  const depends = ({ role, use }: RoleSetting): boolean =>
    use === 'own' ? role === name : (use === 'given' ? above : below).includes(role);
  const settings = roleSettings(config).filter(depends);
  return {
    users,
    included_by: above.filter((role) => role !== name),
    apps: [...new Set(settings.flatMap(({ app }) => app ?? []))],
    settings: settings.map(({ setting, role }) => ({ setting, role })),
  };
}

/** A heading and a list for each kind of dependent that there is. */
export function describeDependents(name: string, dependents: Dependents): [string, string][] {
  const { users, included_by, apps, settings } = dependents;
  const named = settings.map(({ setting, role }) => (role === name ? setting : `${setting} (through ${role})`));
  const count = `${users.exact ? '' : 'at least '}${users.count.toLocaleString('en')}`;
  const lines: [string, string][] = [
    [`Users (${count})`, firstOf(users.names, MAX_NAMED, users.count)],
    ['Roles that include it', firstOf(included_by, MAX_NAMED)],
    ['Apps', firstOf(apps, MAX_NAMED)],
    ['Settings', firstOf(named, MAX_NAMED)],
  ];
  return lines.filter(([, list]) => list !== '');
}

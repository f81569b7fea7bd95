import type { Config } from '../../platform/config/types.ts';

/** One place where the file names a role. */
export interface RoleSetting {
  role: string;
  setting: string;
  /** `given` to users; needed for a `second factor`, a `sign-in` or a `scope`; `carried` in tokens; a client's `own`. */
  use: 'given' | 'second factor' | 'sign-in' | 'scope' | 'carried' | 'own';
  /** The client whose setting it is. */
  app?: string;
}

export function roleSettings({ accounts, clients, apis, upstreams }: Config): RoleSetting[] {
  const naming = (roles: string[], setting: string, use: RoleSetting['use'], app?: string): RoleSetting[] =>
    [...new Set(roles)].map((role) => ({ role, setting, use, app }));
  return [
    ...naming(accounts.require_mfa_for_roles, 'accounts.require_mfa_for_roles', 'second factor'),
    ...naming(accounts.default_roles, 'accounts.default_roles', 'given'),
    ...[...clients].flatMap(([id, client]) => [
      ...naming(client.require_roles, `clients[${id}].require_roles`, 'sign-in', id),
      ...naming(client.roles, `clients[${id}].roles`, 'own', id),
    ]),
    ...[...apis].flatMap(([id, api]) => [
      ...naming(api.roles ?? [], `apis[${id}].roles`, 'carried'),
      ...[...api.scopes].flatMap(([scope, { roles }]) => naming(roles, `apis[${id}].scopes[${scope}].roles`, 'scope')),
    ]),
    ...upstreams.flatMap(({ id, roles }) => naming([...roles.values()].flat(), `upstreams[${id}].roles`, 'given')),
  ];
}

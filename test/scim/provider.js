export const USER = 'urn:ietf:params:scim:schemas:core:2.0:User';
export const GROUP = 'urn:ietf:params:scim:schemas:core:2.0:Group';
export const ENTERPRISE = 'urn:ietf:params:scim:schemas:extension:enterprise:2.0:User';
const PATCH_OP = 'urn:ietf:params:scim:api:messages:2.0:PatchOp';

export const tokenOf = (id) => `the-scim-token-of-${id}-0123456789abcdef`;

/** An upstream that only provisions: nobody is sent to its issuer. */
export function provisioning(id, more) {
  return { id, type: 'oidc', issuer: 'http://127.0.0.1:1', client_id: 'grantor', scim_token: tokenOf(id), ...more };
}

/** The provider's side of SCIM. */
export function providerOf(server, id, token = tokenOf(id)) {
  const send = (method, path, body) =>
    server.request(`/upstream/${id}/scim/v2${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/scim+json; charset=utf-8' },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
  const create = async (path, resource) => {
    const { status, body } = await send('POST', path, resource);
    if (status !== 201) throw new Error(`${status} ${JSON.stringify(body)}`);
    return body;
  };
  const patch = (path, ...Operations) => send('PATCH', path, { schemas: [PATCH_OP], Operations });
  return {
    send,
    patch,
    get: async (path, query = {}) => (await send('GET', `${path}?${new URLSearchParams(query)}`)).body,
    addUser: (userName, more) => create('/Users', { schemas: [USER], userName, ...more }),
    addGroup: (displayName, members = [], more = {}) =>
      create('/Groups', { schemas: [GROUP], displayName, members: members.map(({ id }) => ({ value: id })), ...more }),
    setActive: (user, value) => patch(`/Users/${user.id}`, { op: 'replace', path: 'active', value }),
  };
}

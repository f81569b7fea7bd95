import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DEMO_PASSWORD, DEMO_USERS } from './users.ts';

const PROGRAM = fileURLToPath(new URL('../../../bin/grantor.js', import.meta.url));

interface Facts {
  issuer: string;
  /** Whether the clients are the demo's, whose names and secrets the `curl` lines use. */
  demoClients: boolean;
  as: string | undefined;
  commandConfig: string;
}

export function banner({ issuer, demoClients, as, commandConfig }: Facts): string {
  const logins = DEMO_USERS.map(
    ({ username, roles }) => `  ${username.padEnd(8)}${DEMO_PASSWORD}   role: ${roles.join(', ')}`,
  );
  // Not `npx grantor`: in another folder, that would fetch whatever npm has under the name.
  const program = `'${relative('.', PROGRAM).replaceAll("'", "'\\''")}'`;
  const directGrants = `
A user's token, by the password grant:
  curl ${issuer}/token -d grant_type=password -d client_id=old-app -d username=editor -d password=${DEMO_PASSWORD}

A machine's token, by client credentials:
  curl ${issuer}/token -u job:demo-job-secret -d grant_type=client_credentials
`;
  return `
Grantor is running at ${issuer}

Demo logins (username, password):
${logins.join('\n')}

Sign in through the browser${as ? ` as ${as}, with no password,` : ''} and see the tokens' claims:
  ${issuer}/demo
${demoClients ? directGrants : ''}
Manage its users and roles, in the console as admin or by command:
  ${issuer}/admin
  node ${program} users list --config ${commandConfig}

Mail is printed here, and never sent. Ctrl-C stops it.

`;
}

import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Refusal } from '../refusal.ts';
import { baseSchema, DEFAULT_LISTEN } from './schema/file.ts';
import { newSecret } from './secrets.ts';

// The installed package's schema follows its upgrades, as a copy would not.
const SCHEMA = new URL('../../../config/grantor.schema.json', import.meta.url);

/** Writes a file that works as it is, for its owner's eyes only. It never replaces one. */
export async function writeStarter(file: string): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, starter(), { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (!(error instanceof Error && 'code' in error && 'syscall' in error)) throw error;
    if (error.code === 'EEXIST' && error.syscall === 'open') {
      throw new Refusal(`${file} already exists. Move it away, or name another file with --config.`);
    }
    throw new Refusal(`${file} cannot be written (${error.code}). Name another file with --config.`);
  }
}

function starter(): string {
  const issuer = `http://${DEFAULT_LISTEN}`;
  const { data_dir, branding } = baseSchema.parse({ issuer });
  return `# yaml-language-server: $schema=${SCHEMA.href}
#
# \`grantor check\` lists any mistakes in this file, and \`grantor serve\` runs it.
# It holds secrets. To keep it in version control, replace each with \${NAME} or \${file:path}.

# The address at which people and apps reach this server. Beyond loopback it must be https.
issuer: ${issuer}
listen: ${DEFAULT_LISTEN}

# Without database_url, Grantor runs its own Postgres in data_dir.
data_dir: ${data_dir}
# database_url: \${DATABASE_URL}

# Seals the signing keys in the database. Back it up: without it, the database cannot be used.
master_key: ${newSecret()}

branding:
  name: ${branding.name}
  color: "${branding.color}"

apis:
  - id: https://notes.example.com # the audience of its tokens
    served_by: [notes-api] # who may introspect them
    scopes:
      notes:read: { description: Read your notes }
      notes:write: { description: Change your notes, roles: [editor] }

# \`grantor clients add\` adds another client here.
clients:
  # A web app that sends people to the sign-in page.
  - client_id: web
    client_name: Notes
    client_secret: ${newSecret()}
    redirect_uris: [http://127.0.0.1:3000/callback]
    post_logout_redirect_uris: [http://127.0.0.1:3000/]
    apis: [https://notes.example.com]

  # A job that acts in its own name.
  - client_id: nightly-job
    client_secret: ${newSecret()}
    grant_types: [client_credentials]
    apis: [https://notes.example.com]

  # The API itself, which only introspects tokens.
  - client_id: notes-api
    client_secret: ${newSecret()}
    grant_types: []
`;
}

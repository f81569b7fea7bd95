import { accessSync, constants, existsSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { run } from './run.js';

const CONDA = '/opt/grantor-test-tools';

/**
 * What the tests need besides npm's packages: its Debian package, and the programs on the PATH or the files that show
 * it is there. `variable` can name another copy. `service` is what the package would start. What Debian lacks
 * has `conda`, its package on conda-forge, which goes into a folder of that name in `CONDA`, or `pypi`, the
 * packages of a virtual environment there.
 */
export const TOOLS = {
  chromium: {
    debian: 'chromium',
    variable: 'CHROMIUM',
    programs: ['chromium', 'chromium-browser', 'google-chrome'],
    files: ['/Applications/Google Chrome.app/Contents/MacOS/Google Chrome'],
  },
  curl: { debian: 'curl', programs: ['curl'] },
  tini: { debian: 'tini', programs: ['tini'] },
  'redis-server': { debian: 'redis-server', programs: ['redis-server'] },
  'valkey-server': {
    conda: 'valkey-server',
    programs: ['valkey-server'],
    files: [`${CONDA}/valkey-server/bin/valkey-server`],
  },
  openssl: { debian: 'openssl', programs: ['openssl'] },
  // Only the program: the package apache2 would add a service on port 80.
  apache2: { debian: 'apache2-bin', files: ['/usr/sbin/apache2'] },
  mod_auth_openidc: { debian: 'libapache2-mod-auth-openidc', files: ['/usr/lib/apache2/modules/mod_auth_openidc.so'] },
  nginx: { debian: 'nginx', service: 'nginx', programs: ['nginx'], files: ['/usr/sbin/nginx'] },
  caddy: { conda: 'caddy', programs: ['caddy'], files: [`${CONDA}/caddy/bin/caddy`] },
  traefik: { conda: 'traefik', programs: ['traefik'], files: [`${CONDA}/traefik/bin/traefik`] },
  haproxy: { debian: 'haproxy', service: 'haproxy', programs: ['haproxy'], files: ['/usr/sbin/haproxy'] },
  dovecot: { debian: 'dovecot-imapd', service: 'dovecot', files: ['/usr/lib/dovecot/imap'] },
  // Only the program: the package tinyproxy would add a service.
  tinyproxy: { debian: 'tinyproxy-bin', programs: ['tinyproxy'] },
  promtool: { debian: 'prometheus', service: 'prometheus', programs: ['promtool'] },
  pgbouncer: { debian: 'pgbouncer', service: 'pgbouncer', programs: ['pgbouncer'], files: ['/usr/sbin/pgbouncer'] },
  psql: { debian: 'postgresql-client', programs: ['psql'] },
  slapd: { debian: 'slapd', service: 'slapd', files: ['/usr/sbin/slapd'] },
  krb5kdc: { debian: 'krb5-kdc', service: 'krb5-kdc', files: ['/usr/sbin/krb5kdc'] },
  'kadmin.local': { debian: 'krb5-admin-server', service: 'krb5-admin-server', files: ['/usr/sbin/kadmin.local'] },
  kinit: { debian: 'krb5-user', programs: ['kinit'] },
  // To compile the package kerberos.
  'libkrb5-dev': { debian: 'libkrb5-dev', programs: ['krb5-config'] },
  'g++': { debian: 'g++', programs: ['g++'] },
  python3: { debian: 'python3', programs: ['python3'] },
  'libgssapi-krb5-2': { debian: 'libgssapi-krb5-2', files: ['/usr/share/doc/libgssapi-krb5-2'] },
  make: { debian: 'make', programs: ['make'] },
  samba: { debian: 'samba', service: ['samba-ad-dc', 'smbd', 'nmbd'], files: ['/usr/sbin/samba'] },
  'samba-tool': { debian: 'samba-common-bin', programs: ['samba-tool'] },
  'samba-schema': { debian: 'samba-ad-provision', files: ['/usr/share/samba/setup/ad-schema'] },
  'samba-dsdb': { debian: 'samba-dsdb-modules', files: ['/usr/share/doc/samba-dsdb-modules'] },
  'samba-vfs': { debian: 'samba-vfs-modules', files: ['/usr/share/doc/samba-vfs-modules'] },
  authlib: { debian: 'python3-authlib', files: ['/usr/lib/python3/dist-packages/authlib'] },
  'django-cas-server': { debian: 'python3-django-cas-server', files: ['/usr/lib/python3/dist-packages/cas_server'] },
  simplesamlphp: { debian: 'simplesamlphp', files: ['/usr/share/simplesamlphp/www'] },
  php: { debian: 'php-cli', programs: ['php'] },
  'php-xml': { debian: 'php-xml', files: ['/usr/share/doc/php-xml'] },
  'php-mbstring': { debian: 'php-mbstring', files: ['/usr/share/doc/php-mbstring'] },
  // It brings Java, and fetches Keycloak from Maven Central.
  mvn: { debian: 'maven', programs: ['mvn'] },
  pyjwt: { debian: 'python3-jwt', files: ['/usr/lib/python3/dist-packages/jwt'] },
  'python-requests': { debian: 'python3-requests', files: ['/usr/lib/python3/dist-packages/requests'] },
  'python-venv': { debian: 'python3-venv', files: ['/usr/share/doc/python3-venv'] },
  'scim2-tester': {
    pypi: ['scim2-tester[httpx2]==0.6.5', 'scim2-client==0.14.1', 'scim2-models==0.12.4'],
    files: [`${CONDA}/scim2-tester/bin/python`],
  },
  // Without a font, Chromium draws pages with no text.
  font: {
    debian: 'fonts-liberation',
    files: ['/usr/share/fonts/truetype/liberation', '/System/Library/Fonts'],
  },
};

/** The tool's full path, or undefined. A name that is not in the table is looked for on the PATH. */
export function findTool(name) {
  const { variable, programs = [], files = [] } = TOOLS[name] ?? { programs: [name] };
  const chosen = variable && process.env[variable];
  if (chosen) return isExecutable(chosen) ? resolve(chosen) : undefined;
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const candidates = programs.flatMap((program) => folders.map((folder) => resolve(folder, program)));
  return candidates.find(isExecutable) ?? files.find(existsSync);
}

export function howToInstall(name) {
  const { debian, conda, variable } = TOOLS[name] ?? {};
  if (conda) return `Put ${name} on the PATH, or put micromamba there and run \`sudo node scripts/install-tools.js\`.`;
  if (TOOLS[name]?.pypi) return 'On Debian, run `sudo node scripts/install-tools.js`.';
  if (!debian) return `Put ${name} on the PATH.`;
  const elsewhere = variable ? `put it on the PATH or name it in $${variable}` : `install the like of ${debian}`;
  return `On Debian, run \`sudo node scripts/install-tools.js\`. Elsewhere, ${elsewhere}.`;
}

export function canInstallTools() {
  return process.getuid?.() === 0 && existsSync('/etc/debian_version');
}

/** Gives the exit status of the first installer that failed, or 0. */
export async function installMissingTools() {
  const missing = Object.keys(TOOLS)
    .filter((name) => !findTool(name))
    .map((name) => TOOLS[name]);
  const statuses = [await installFromDebian(missing.filter(({ debian }) => debian))];
  for (const { conda } of missing) if (conda) statuses.push(await installFromConda(conda));
  for (const [name, { pypi }] of Object.entries(TOOLS)) {
    if (pypi && !findTool(name)) statuses.push(await installFromPypi(name, pypi));
  }
  return statuses.find((status) => status !== 0) ?? 0;
}

async function installFromConda(name) {
  const micromamba = findTool('micromamba');
  if (!micromamba) return 0;
  console.error(`Installing ${name}...`);
  const args = ['create', '--yes', '--prefix', `${CONDA}/${name}`, '--override-channels', '-c', 'conda-forge', name];
  return run(micromamba, args, { quiet: true });
}

async function installFromPypi(name, packages) {
  console.error(`Installing ${name}...`);
  const folder = `${CONDA}/${name}`;
  const status =
    (await run('/usr/bin/python3', ['-m', 'venv', folder], { quiet: true })) ||
    (await run(`${folder}/bin/python`, ['-m', 'pip', 'install', ...packages], { quiet: true }));
  // An environment without its packages would pass for the tool.
  if (status !== 0) rmSync(folder, { recursive: true, force: true });
  return status;
}

async function installFromDebian(missing) {
  const packages = missing.map(({ debian }) => debian);
  if (packages.length === 0) return 0;
  console.error(`Installing ${packages.join(', ')}...`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const apt = (...args) => run('apt-get', ['-o', 'DPkg::Lock::Timeout=300', ...args], { env, quiet: true });
  // One broken source fails the update, though the lists that matter may be fine.
  await apt('update');
  const status = await withoutStartingServices(() => apt('install', '--yes', '--no-install-recommends', ...packages));
  // Or they would start at the next boot.
  for (const service of missing.flatMap((tool) => tool.service ?? []))
    await run('/usr/sbin/update-rc.d', [service, 'disable'], { quiet: true });
  return status;
}

/** Debian starts a service as it installs it, unless policy-rc.d exits with 101. A machine's own policy is left alone. */
async function withoutStartingServices(install) {
  const policy = '/usr/sbin/policy-rc.d';
  if (existsSync(policy)) return install();
  // If this process is killed and the file stays, it forbids nothing.
  writeFileSync(policy, `#!/bin/sh\n[ -d /proc/${process.pid} ] && exit 101\nexit 0\n`, { mode: 0o755, flag: 'wx' });
  try {
    return await install();
  } finally {
    rmSync(policy, { force: true });
  }
}

function isExecutable(file) {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

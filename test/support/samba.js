import { execFile } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Attribute, Change, Client } from 'ldapts';
import { afterAll, beforeAll } from 'vitest';
import { Daemon } from './daemon.js';
import { findTool } from './tools.js';

const run = promisify(execFile);

export const DOMAIN_PASSWORD = 'Domain secret 1';
export const DOMAIN_DN = 'DC=corp,DC=test';
const ADMIN = `CN=Administrator,CN=Users,${DOMAIN_DN}`;

/**
 * Samba as the controller of corp.test, whose short name is ACME. It serves LDAP, or `services`. Its ports are fixed, so it
 * needs root, and takes a loopback address of its own.
 */
export class Samba extends Daemon {
  host = `127.${randomInt(1, 255)}.${randomInt(1, 255)}.${randomInt(1, 255)}`;

  async open(services = 'ldap') {
    const [cert, key, sockets] = ['cert.pem', 'key.pem', 'run'].map((name) => join(this.folder, name));
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:${this.host}`;
    await run(findTool('openssl'), [...request.split(' '), '-keyout', key, '-out', cert]);
    chmodSync(key, 0o600);
    mkdirSync(sockets);
    const options = {
      interfaces: `${this.host}/8`,
      'bind interfaces only': 'yes',
      'server services': services,
      'tls certfile': cert,
      'tls keyfile': key,
      'tls cafile': cert,
      'pid directory': sockets,
      'ncalrpc dir': join(sockets, 'rpc'),
      'log file': join(this.folder, 'log'),
      // In a container even root may not write the extended attributes that hold Windows ACLs.
      'vfs objects': 'dfs_samba4 acl_xattr xattr_tdb',
      'xattr_tdb:file': join(this.folder, 'xattr.tdb'),
    };
    const settings = Object.entries(options).map(([name, value]) => `--option=${name}=${value}`);
    await run(findTool('samba-tool'), [
      ...['domain', 'provision', '--realm=CORP.TEST', '--domain=ACME', '--host-name=dc', '--server-role=dc'],
      ...['--dns-backend=NONE', `--host-ip=${this.host}`, `--adminpass=${DOMAIN_PASSWORD}`],
      ...[`--targetdir=${this.folder}`, `--configfile=${this.write('empty.conf', '')}`],
      ...settings,
    ]);
    this.config = join(this.folder, 'etc', 'smb.conf');
    const args = ['--foreground', '--no-process-group', '--model=single', `--configfile=${this.config}`, ...settings];
    await this.start(findTool('samba'), args, 636, this.host);

    const url = `ldaps://${this.host}`;
    this.admin = new Client({ url, tlsOptions: { ca: readFileSync(cert) } });
    await this.admin.bind(ADMIN, DOMAIN_PASSWORD);
    for (const ou of ['People', 'Groups']) {
      await this.admin.add(`OU=${ou},${DOMAIN_DN}`, { objectClass: 'organizationalUnit' });
    }
    await this.addPerson('grantor', {}, 'CN=Users');
    /** An entry for `upstreams`. It searches as a user with no rights of their own. */
    this.upstream = {
      ...{ id: 'directory', type: 'ldap', url, ca_file: cert, filter: '(sAMAccountName={username})' },
      ...{ bind_dn: this.dnOf('grantor', 'CN=Users'), bind_password: DOMAIN_PASSWORD },
      base_dn: `OU=People,${DOMAIN_DN}`,
    };
    return this;
  }

  dnOf = (name, branch = 'OU=People') => `CN=${name},${branch},${DOMAIN_DN}`;

  async addPerson(name, rest = {}, branch = undefined) {
    const person = { objectClass: 'user', sAMAccountName: name, userAccountControl: '512', ...rest };
    await this.admin.add(this.dnOf(name, branch), [
      ...Object.entries(person).map(([type, value]) => new Attribute({ type, values: [value] })),
      new Attribute({ type: 'unicodePwd', values: [Buffer.from(`"${DOMAIN_PASSWORD}"`, 'utf16le')] }),
    ]);
    return this.dnOf(name, branch);
  }

  async addGroup(name, ...member) {
    const dn = this.dnOf(name, 'OU=Groups');
    await this.admin.add(dn, { objectClass: 'group', sAMAccountName: name, member });
    return dn;
  }

  /** To the year 2020. LDAP lets nobody set that time, so it goes to the database, with the control that imports use. */
  backdatePassword(dn) {
    const script = `import sys, samba.auth, samba.param, samba.samdb
settings = samba.param.LoadParm()
settings.load(sys.argv[1])
db = samba.samdb.SamDB(settings.samdb_url(), session_info=samba.auth.system_session(), lp=settings)
db.modify_ldif(sys.argv[2], controls=["local_oid:1.3.6.1.4.1.7165.4.3.12:0"])`;
    const change = `dn: ${dn}\nchangetype: modify\nreplace: pwdLastSet\npwdLastSet: 132223104000000000\n`;
    return run('/usr/bin/python3', ['-c', script, this.config, change]);
  }

  /** `operation` is add, delete or replace. */
  change(dn, operation, type, ...values) {
    return this.admin.modify(dn, new Change({ operation, modification: new Attribute({ type, values }) }));
  }
}

/** One domain for a `describe`. Call it before `useServer`. */
export function useSamba(services) {
  const samba = new Samba();
  beforeAll(() => samba.open(services), 240_000);
  afterAll(async () => {
    await samba.admin?.unbind();
    await samba.stop();
  });
  return samba;
}

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { afterAll, beforeAll } from 'vitest';
import { Daemon } from './daemon.js';
import { freePort } from './ports.js';
import { findTool } from './tools.js';

export const DIRECTORY_PASSWORD = 'directory secret';
const ROOT = 'cn=admin,o=test';

/** How Active Directory, 389 DS and FreeIPA mark an account, under the OIDs that are kept for examples (RFC 5612). */
const FOREIGN_ATTRIBUTES = ['userAccountControl', 'accountExpires', 'nsAccountLock', 'krbPrincipalName'].map(
  (name, index) =>
    `attributetype ( 1.3.6.1.4.1.32473.${index} NAME '${name}' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )`,
);

/** A real OpenLDAP, with `o=test` as its only entry. It needs the tools slapd and openssl. */
export class Slapd extends Daemon {
  /** `rules` are further lines for its database, such as `access to …`. */
  async open(rules = []) {
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(this.folder, name));
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1`;
    execFileSync(findTool('openssl'), [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const lines = [
      ...['core', 'cosine', 'nis', 'inetorgperson'].map((name) => `include /etc/ldap/schema/${name}.schema`),
      ...FOREIGN_ATTRIBUTES,
      'modulepath /usr/lib/ldap\nmoduleload back_mdb\nmoduleload memberof\nmoduleload ppolicy',
      `TLSCertificateFile ${cert}\nTLSCertificateKeyFile ${key}`,
      // As Active Directory does, it lets a bind with an empty password succeed.
      'allow bind_anon_dn',
      `database mdb\ndbnosync\nsuffix o=test\nrootdn ${ROOT}\nrootpw root\ndirectory ${this.folder}`,
      ...rules,
      'overlay memberof\noverlay ppolicy\n',
    ];
    this.port = await freePort();
    this.plainUrl = `ldap://127.0.0.1:${this.port}`;
    const url = `ldaps://127.0.0.1:${await freePort()}`;
    this.args = ['-d', '0', '-f', this.write('slapd.conf', lines.join('\n')), '-h', `${url} ${this.plainUrl}`];
    /** An entry for `upstreams`. */
    this.upstream = {
      ...{ id: 'directory', type: 'ldap', url, ca_file: cert },
      ...{ bind_dn: ROOT, bind_password: 'root', base_dn: 'o=test' },
    };
    await this.up();
    await this.admin.add('o=test', { objectClass: 'organization', o: 'test' });
    return this;
  }

  async up() {
    await this.start(findTool('slapd'), this.args, this.port);
    this.admin = new Client({ url: this.plainUrl });
    await this.admin.bind(ROOT, 'root');
  }

  /** An outage, which `up` ends. */
  async down() {
    await this.admin?.unbind();
    this.child?.kill();
    await this.exited;
  }

  dnOf = (uid) => `uid=${uid},o=test`;

  addPerson(uid, rest) {
    const person = { uid, cn: uid, sn: 'Berg', userPassword: DIRECTORY_PASSWORD };
    return this.admin.add(this.dnOf(uid), { objectClass: ['inetOrgPerson', 'extensibleObject'], ...person, ...rest });
  }

  /** A group cannot be empty, so it also has the root as a member. */
  addGroup(cn, uids = []) {
    return this.admin.add(`cn=${cn},o=test`, {
      objectClass: 'groupOfNames',
      cn,
      member: [ROOT, ...uids.map(this.dnOf)],
    });
  }

  /** `operation` is add, delete or replace. */
  change(dn, operation, type, ...values) {
    return this.admin.modify(dn, new Change({ operation, modification: new Attribute({ type, values }) }));
  }

  join(cn, uid) {
    return this.change(`cn=${cn},o=test`, 'add', 'member', this.dnOf(uid));
  }

  leave(cn, uid) {
    return this.change(`cn=${cn},o=test`, 'delete', 'member', this.dnOf(uid));
  }
}

/** One directory for a `describe`. Call it before `useServer`, whose settings can then be a function that reads it. */
export function useSlapd(rules) {
  const slapd = new Slapd();
  beforeAll(() => slapd.open(rules));
  afterAll(async () => {
    await slapd.down();
    await slapd.stop();
  });
  return slapd;
}

import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { root } from '../../scripts/checkout.js';
import { Daemon } from './daemon.js';
import { freePort } from './ports.js';
import { findTool } from './tools.js';

const run = promisify(execFile);

export const KERBEROS_TOOLS = ['kinit', 'libkrb5-dev', 'g++', 'make', 'python3', 'curl', 'chromium'];
export const REALM = 'EXAMPLE.TEST';
const SECRET = 'kerberos-secret';

/** Compiles the package if need be, and afterwards removes the variables that a server has set for it. */
export function useKerberosPackage() {
  const { KRB5_KTNAME, KRB5RCACHETYPE } = process.env;
  beforeAll(() => run(process.execPath, ['scripts/build-kerberos.js'], { cwd: root }), 300_000);
  afterAll(() => {
    for (const [name, value] of Object.entries({ KRB5_KTNAME, KRB5RCACHETYPE })) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  });
}

/** A krb5.conf with which nothing is looked up in DNS. */
export function krb5Conf(realm, settings) {
  const off = ['dns_lookup_kdc', 'dns_lookup_realm', 'dns_uri_lookup', 'dns_canonicalize_hostname', 'rdns'];
  const defaults = [`default_realm = ${realm}`, 'qualify_shortname = ""', ...off.map((key) => `${key} = false`)];
  return ['[libdefaults]', ...defaults, '[realms]', `${realm} = {`, ...settings, '}\n'].join('\n');
}

/** Someone at a computer of the realm. Without `logOn`, they have no ticket. */
export class Desktop {
  constructor(folder, config) {
    this.folder = folder;
    this.env = { PATH: process.env.PATH, KRB5_CONFIG: config, KRB5CCNAME: `FILE:${join(folder, randomUUID())}` };
  }

  async logOn(name, password = SECRET) {
    const kinit = run(findTool('kinit'), [name], { env: this.env });
    kinit.child.stdin.end(`${password}\n`);
    await kinit;
    return this;
  }

  /** A bare Kerberos token, which has not been used. */
  async token(service = 'HTTP@127.0.0.1') {
    const script = `require('kerberos').initializeClient(process.argv[1]).then((it) => it.step('')).then(console.log)`;
    return Buffer.from(
      (await run(process.execPath, ['-e', script, service], { cwd: root, env: this.env })).stdout,
      'base64',
    );
  }

  /** Follows redirects as far as they stay at that origin. Gives the last URL, and curl's trace of all requests. */
  async curl(start) {
    const jar = join(this.folder, randomUUID());
    const args = ['-q', '-sSv', '--noproxy', '*', '--negotiate', '-u', ':', '-b', jar, '-c', jar, '-o', `${jar}.html`];
    let [url, trace] = [start, ''];
    for (let hops = 0; new URL(url).origin === new URL(start).origin; hops++) {
      if (hops > 10) throw new Error(`Redirect loop at ${url}`);
      const { stdout, stderr } = await run(findTool('curl'), [...args, '-w', '%{redirect_url}', url], {
        env: this.env,
      });
      trace += stderr;
      if (!stdout) break;
      url = stdout;
    }
    return { url: new URL(url), trace };
  }
}

/** MIT's KDC for `REALM`, on a free port. */
export class Kdc extends Daemon {
  async open() {
    const port = await freePort();
    const addresses = ['kdc', 'kdc_listen', 'kdc_tcp_listen'].map((key) => `${key} = 127.0.0.1:${port}`);
    const files = ['database_name', 'key_stash_file'].map((key) => `${key} = ${join(this.folder, key)}`);
    this.config = this.write('krb5.conf', krb5Conf(REALM, [...addresses, ...files]));
    this.env = { KRB5_CONFIG: this.config, KRB5_KDC_PROFILE: this.config };
    await run('/usr/sbin/kdb5_util', ['create', '-s', '-P', SECRET], { env: this.env });
    await this.start(findTool('krb5kdc'), ['-n'], port);
    this.keytab = join(this.folder, 'http.keytab');
    for (const name of ['HTTP/127.0.0.1', 'HTTP/127.0.0.2']) {
      await this.admin('addprinc', '-randkey', name);
      await this.admin('ktadd', '-k', this.keytab, name);
    }
  }

  admin(...args) {
    return run(findTool('kadmin.local'), ['-p', 'admin', ...args], { env: this.env });
  }

  desktop = () => new Desktop(this.folder, this.config);

  /** Adds the principal, and logs on as it. */
  async person(name) {
    await this.admin('addprinc', '-pw', SECRET, name);
    return this.desktop().logOn(name);
  }
}

export function useKdc() {
  const kdc = new Kdc();
  beforeAll(() => kdc.open());
  afterAll(() => kdc.stop());
  return kdc;
}

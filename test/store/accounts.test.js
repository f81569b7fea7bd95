import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { placesForCopy } from '../../src/platform/store/embedded/binaries.ts';
import { DataFolder } from '../../src/platform/store/embedded/folder.ts';
import { describeAsRoot } from '../support/tools.js';
import { hold, PROJECT, postgresIsRunning } from './embedded.js';

const NOBODY = { uid: 65534, gid: 65534 };

describeAsRoot('as root and as other users', () => {
  let scratch;
  let project;
  let asNobody;

  // An install that only root can change, made with no install script, and so with no library links.
  beforeAll(() => {
    scratch = mkdtempSync(join(tmpdir(), 'grantor-accounts-'));
    project = join(scratch, 'my project [1]');
    const { packages } = JSON.parse(readFileSync(join(PROJECT, 'package-lock.json'), 'utf8'));
    const runTime = Object.keys(packages).filter(
      (path) => path && !packages[path].dev && existsSync(join(PROJECT, path)),
    );
    for (const path of ['package.json', 'dist', 'migrations', 'test/store/holder.js', ...runTime]) {
      cpSync(join(PROJECT, path), join(project, path), {
        recursive: true,
        filter: (file) => !lstatSync(file).isSymbolicLink(),
      });
    }
    cpSync(process.execPath, join(scratch, 'node'));
    execFileSync('chmod', ['-R', 'a+rX,go-w', scratch]);
    asNobody = {
      ...NOBODY,
      project,
      node: join(scratch, 'node'),
      env: { TMPDIR: project, LANG: 'xx_XX', PGPORT: '1' },
    };
  });
  afterAll(() => rmSync(scratch, { recursive: true }));

  function privateHome(name, { uid, gid }) {
    const home = join(scratch, name);
    mkdirSync(home, { mode: 0o700 });
    chownSync(home, uid, gid);
    return home;
  }

  /** An environment in which these programs fail, as they do in a container that forbids them. */
  function forbidding(...programs) {
    const bin = mkdtempSync(join(scratch, 'bin-'));
    for (const program of programs) {
      writeFileSync(join(bin, program), `#!/bin/sh\necho "${program}: not permitted" >&2\nexit 1\n`, { mode: 0o755 });
    }
    return { PATH: `${bin}:${process.env.PATH}` };
  }

  async function visit(dataDir, options, sql) {
    const holder = await hold(dataDir, options);
    const rows = await holder.query(sql);
    await holder.close();
    expect(await postgresIsRunning(dataDir)).toBe(false);
    return rows;
  }

  test("it runs as an ordinary user from a read-only install, and root's commands leave the data that user's", async () => {
    const dataDir = join(privateHome('user home', NOBODY), 'data');
    await visit(dataDir, asNobody, "CREATE TABLE notes AS SELECT 'user' AS text");

    const root = await hold(dataDir, { purpose: 'command' });
    const server = await hold(dataDir, asNobody);
    await root.query("INSERT INTO notes VALUES ('root')");
    await root.close();
    expect(await server.query('SELECT text FROM notes')).toEqual([{ text: 'user' }, { text: 'root' }]);
    await server.close();
    expect(await postgresIsRunning(dataDir)).toBe(false);
    expect(execFileSync('find', [dataDir, '!', '-uid', NOBODY.uid], { encoding: 'utf8' })).toBe('');
  });

  test('as root in a private folder, the data opens with user namespaces or without', async () => {
    const home = privateHome('root home', { uid: 0, gid: 0 });
    const dataDir = join(home, 'data');
    const confined = { project, env: forbidding('unshare') };
    chmodSync(project, 0o700);

    const first = await hold(dataDir, confined);
    const copies = () => placesForCopy(new DataFolder(dataDir)).filter(existsSync);
    expect(copies()).toHaveLength(1);
    await first.query("CREATE TABLE notes AS SELECT 'confined' AS text");
    await first.close();
    expect(copies()).toEqual([]);

    await visit(dataDir, { project }, "INSERT INTO notes VALUES ('free')");
    chmodSync(project, 0o755);
    expect(await visit(dataDir, confined, 'SELECT text FROM notes')).toEqual([{ text: 'confined' }, { text: 'free' }]);
    expect([home, dataDir].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o700]);
  });

  test('where no way works, it says why each failed', async () => {
    await expect(hold(join(scratch, 'hopeless'), { env: forbidding('unshare', 'chown') })).rejects.toThrow(
      /in a user namespace: \w+: not permitted.*as user \d+: chown: not permitted.*ordinary user.*database_url/s,
    );
  });

  test("another user's data is refused", async () => {
    const dataDir = privateHome('not yours', { uid: 0, gid: 0 });
    await expect(hold(dataDir, asNobody)).rejects.toThrow(/Cannot keep the embedded database.*EACCES/);
  });
});

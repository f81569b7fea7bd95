import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readPassword } from '../../src/cli/password-input.ts';
import { checkPassword } from '../../src/core/users/sign-in.ts';
import { findUserByName } from '../../src/core/users/user.ts';
import { environment, GRANTOR } from '../support/cli.js';
import { hasher, PASSWORD, refusal, useDatabase } from '../users/fixtures.js';

describe('on standard input', () => {
  test('a password arrives intact, however it is framed and split', async () => {
    const framing = [fc.constantFrom('', '\ufeff'), fc.constantFrom('', '\n', '\r\n')];
    const property = fc.asyncProperty(
      fc.string({ unit: 'grapheme' }),
      ...framing,
      fc.nat(20),
      async (password, bom, end, at) => {
        const bytes = Buffer.from(bom + password + end);
        expect(await readPassword([bytes.subarray(0, at), bytes.subarray(at)])).toBe(password);
      },
    );
    await fc.assert(property, { seed: 1 });
  });

  test('spaces stay, and only one line break goes', async () => {
    expect(await readPassword([Buffer.from(' a \n\n')])).toBe(' a \n');
  });

  test('another encoding, and input with no end, are refused', async () => {
    expect(await refusal(readPassword([Buffer.from('café au lait', 'latin1')]))).toContain('UTF-8');
    function* endless() {
      for (;;) yield Buffer.alloc(1000, 'y');
    }
    expect(await refusal(readPassword(endless()))).toContain('1,024');
  });
});

// The terminal comes from util-linux's `script`. That of other systems takes other arguments.
const hasScript = spawnSync('script', ['--version']).status === 0;

describe.skipIf(!hasScript && process.env.CI !== 'true')('at a terminal', () => {
  const site = useDatabase();

  /** Types each answer once its prompt has appeared. */
  async function addAtTerminal(name, answers) {
    const child = spawn('script', ['-qec', '"$NODE" "$BIN" users add "$NAME"', '/dev/null'], {
      cwd: site.folder,
      env: environment({ SHELL: '/bin/sh', TERM: 'xterm', NODE: process.execPath, BIN: GRANTOR, NAME: name }),
    });
    let screen = '';
    child.stdout.on('data', (chunk) => {
      screen += chunk;
      if (/Password( again)?: $/.test(screen) && answers.length > 0) child.stdin.write(answers.shift());
    });
    const [status] = await once(child, 'close');
    return { status, screen };
  }

  test('it is asked for twice, can be corrected, and is never shown', async () => {
    const { status, screen } = await addAtTerminal('noor', [`${PASSWORD}x\x7f\r`, `${PASSWORD}\r`]);
    expect(status).toBe(0);
    expect(screen).toMatch(/^Password: \r\nPassword again: \r\nAdded the user "noor"/);
    expect(await checkPassword(site.db, hasher, 'noor', PASSWORD)).toHaveProperty('user');
  });

  test.each([
    ['two that differ', [`${PASSWORD}\r`, `${PASSWORD}!\r`], 'differ'],
    ['a short one', ['short\r'], 'at least 15'],
    ['Ctrl-C', ['abc\x03'], 'Cancelled'],
  ])('after %s nothing is stored', async (_, answers, message) => {
    expect(await addAtTerminal('bo', answers)).toEqual({ status: 1, screen: expect.stringContaining(message) });
    expect(await findUserByName(site.db, 'bo')).toBeUndefined();
  });
});

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ConfigSource } from '../../src/platform/config/watch.ts';

test('a file that changes during the load that first names it is read again', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'grantor-watch-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [file, secret] = [join(folder, 'grantor.yaml'), join(folder, 'secret')];
  writeFileSync(file, '');
  writeFileSync(secret, 'old');
  // A stand-in for the loader, so that the write falls between its reading and its end.
  const source = new ConfigSource(file, async () => {
    const config = { secret: readFileSync(secret, 'utf8') };
    await setTimeout(30);
    if (config.secret === 'old') writeFileSync(secret, 'new');
    return { config, files: [file, secret] };
  });
  expect(await source.load()).toEqual({ secret: 'old' });
  const [apply, refused] = [vi.fn(), vi.fn()];
  onTestFinished(source.watch(apply, refused));
  await expect.poll(() => apply.mock.calls, { timeout: 4000 }).toEqual([[{ secret: 'new' }]]);
  expect(refused).not.toHaveBeenCalled();
});

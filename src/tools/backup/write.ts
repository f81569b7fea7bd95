import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { link, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Refusal } from '../../platform/refusal.ts';
import { flushFolder, hasCode } from '../../platform/store/embedded/folder.ts';
import { type Entry, FIRST_LINE, type Header, lastLine } from './format.ts';

export type Append = (lines: (Header | Entry)[]) => Promise<void>;

/** The file gets its name only when it is whole and on disk. */
export async function writeBackupFile<T>(
  file: string,
  replace: boolean,
  fill: (append: Append) => Promise<T>,
): Promise<T> {
  if (!replace && existsSync(file)) throw taken(file);
  const draft = `${file}.${randomBytes(4).toString('hex')}.partial`;
  try {
    const result = await writeDraft(draft, fill);
    await (replace ? rename(draft, file) : nameOnce(draft, file));
    flushFolder(dirname(file));
    return result;
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new Refusal(`Cannot write ${file}: ${error.message}`);
  } finally {
    // The first failure is the one that explains.
    await rm(draft, { force: true }).catch(() => {});
  }
}

async function writeDraft<T>(draft: string, fill: (append: Append) => Promise<T>): Promise<T> {
  const handle = await open(draft, 'wx', 0o600);
  try {
    const hash = createHash('sha256');
    const write = (text: string): Promise<void> => {
      hash.update(text);
      return handle.appendFile(text);
    };
    await write(FIRST_LINE);
    const result = await fill((lines) => write(lines.map((line) => `${JSON.stringify(line)}\n`).join('')));
    await handle.appendFile(lastLine(hash.digest('hex')));
    await handle.sync();
    return result;
  } finally {
    await handle.close();
  }
}

/** A link never replaces a file that has appeared meanwhile. Some network and FAT volumes have no links. */
async function nameOnce(draft: string, file: string): Promise<void> {
  try {
    await link(draft, file);
  } catch (error) {
    if (hasCode(error, 'EEXIST') || existsSync(file)) throw taken(file);
    await rename(draft, file);
  }
}

function taken(file: string): Refusal {
  return new Refusal(`${file} already exists. Choose another name, or add --force to replace it.`);
}

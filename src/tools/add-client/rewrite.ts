import { constants } from 'node:fs';
import { access, type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB, readBytes, readText, UnreadableFile } from '../../platform/config/files.ts';
import { MAX_FILE_BYTES } from '../../platform/config/load.ts';
import { Refusal } from '../../platform/refusal.ts';

/** Longer than it takes to check the largest file. */
const ABANDONED_AFTER_MS = 60_000;
const POLL_MS = 50;

type Encode = (text: string) => Buffer;

const WITHOUT_MARK: Encode[] = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
];
const ENCODINGS = WITHOUT_MARK.flatMap((encode): Encode[] => [encode, (text) => encode(`\ufeff${text}`)]);

const REASONS = new Map([
  ['EACCES', 'this user may not write to it, or to its folder'],
  ['EPERM', 'this user could not keep its owner and group'],
  ['EROFS', 'it is on a read-only file system'],
  ['EBUSY', 'it is mounted by itself; mount its folder, or run this where the file is kept'],
  ['ENOSPC', 'the disk is full'],
]);

function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'syscall' in error && 'code' in error ? String(error.code) : undefined;
}

/**
 * Replaces a file's text in one step, and keeps its encoding, mode and owner, and a symbolic link to it.
 * If `change` throws, the file stays as it is.
 */
export async function rewrite<T extends { text: string }>(
  file: string,
  change: (text: string) => Promise<T>,
): Promise<T> {
  try {
    if (!(await stat(file)).isFile()) throw new UnreadableFile('is not a regular file, so nothing can be added to it');
    const target = await realpath(file);
    await access(target, constants.W_OK);
    return await rewriteLocked(target, change);
  } catch (error) {
    if (error instanceof UnreadableFile) throw new Refusal(`${file} ${error.message}.`);
    const code = codeOf(error);
    if (code === undefined) throw error;
    throw new Refusal(`${file} was not changed: ${REASONS.get(code) ?? `it cannot be written (${code})`}.`);
  }
}

/** The next version is written into the lock, so the rename that puts it in force also lets the next command in. */
async function rewriteLocked<T extends { text: string }>(
  target: string,
  change: (text: string) => Promise<T>,
): Promise<T> {
  const lock = `${target}.lock`;
  const next = await acquire(lock);
  try {
    const [bytes, text] = [await readBytes(target, MAX_FILE_BYTES), await readText(target, MAX_FILE_BYTES)];
    const encode = ENCODINGS.find((candidate) => candidate(text).equals(bytes));
    const changed = await change(text);
    if (!encode || !bytes.equals(await readBytes(target, MAX_FILE_BYTES))) {
      throw new UnreadableFile('was changed by something else meanwhile. Try again');
    }
    const content = encode(changed.text);
    if (content.length > MAX_FILE_BYTES)
      throw new UnreadableFile(`would pass the limit of ${MAX_FILE_BYTES / MIB} MiB`);

    const [old, own] = [await stat(target), await next.stat()];
    if (old.uid !== own.uid || old.gid !== own.gid) await next.chown(old.uid, old.gid);
    await next.chmod(old.mode & 0o7777);
    await next.writeFile(content);
    await next.sync();
    await next.close();
    await rename(lock, target);
    return changed;
  } catch (error) {
    await next.close();
    await rm(lock, { force: true });
    throw error;
  }
}

async function acquire(lock: string): Promise<FileHandle> {
  for (const began = Date.now(); ; await sleep(POLL_MS)) {
    try {
      return await open(lock, 'wx', 0o600);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
    const since = Math.min(began, (await stat(lock).catch(() => undefined))?.mtimeMs ?? began);
    if (Date.now() - since > ABANDONED_AFTER_MS) {
      throw new Refusal(`${lock} is in the way. If no other \`grantor clients add\` is running, remove it.`);
    }
  }
}

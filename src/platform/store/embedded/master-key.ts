import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, fsyncSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { Refusal } from '../../refusal.ts';
import { type DataFolder, flushFolder } from './folder.ts';

const MIN_LENGTH = 32;

/** The key that is kept beside the database. It is on disk before the database is, so no crash can part the two. */
export function keptMasterKey(folder: DataFolder): string {
  if (!existsSync(folder.masterKey)) {
    if (existsSync(folder.cluster)) {
      throw new Refusal(
        `${folder.masterKey} is missing, and a new key could not open the database beside it. ` +
          'Put the file back, or set master_key to the key that the database was made with.',
      );
    }
    generate(folder);
  }
  const key = readFileSync(folder.masterKey, 'utf8').trim();
  if (key.length < MIN_LENGTH) {
    throw new Refusal(`${folder.masterKey} has fewer than ${MIN_LENGTH} characters. Put the original file back.`);
  }
  return key;
}

function generate(folder: DataFolder): void {
  const draft = `${folder.masterKey}.new`;
  rmSync(draft, { force: true });
  const fd = folder.open(draft);
  try {
    writeFileSync(fd, `${randomBytes(32).toString('base64url')}\n`);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
  renameSync(draft, folder.masterKey);
  flushFolder(folder.path);
}

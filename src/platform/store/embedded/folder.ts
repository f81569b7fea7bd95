import {
  closeSync,
  constants,
  fchownSync,
  fsyncSync,
  lchownSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface Account {
  uid: number;
  gid: number;
}

export const isRoot = (): boolean => process.geteuid?.() === 0;

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code;
}

/** The layout of `data_dir`. All that is made in it is private. The folder's own permissions are never changed. */
export class DataFolder {
  readonly path: string;
  readonly locks: string;
  /** All that Postgres can reach: the cluster and the socket. */
  readonly home: string;
  readonly cluster: string;
  readonly log: string;
  readonly masterKey: string;

  constructor(path: string) {
    this.path = path;
    this.locks = join(path, 'locks');
    this.home = join(path, 'postgres');
    this.cluster = join(this.home, 'cluster');
    this.log = join(path, 'postgres.log');
    this.masterKey = join(path, 'master.key');
  }

  /** Whose data it is. Root acts for that user, so that one `sudo grantor` does not lock the server out. */
  get owner(): Account {
    const { uid, gid } = statSync(this.locks, { throwIfNoEntry: false }) ?? statSync(this.path);
    return { uid, gid };
  }

  create(): void {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
    const { uid, gid } = this.owner;
    for (const path of [this.locks, this.home]) {
      const made = mkdirSync(path, { recursive: true, mode: 0o700 });
      if (made && isRoot() && uid !== 0) lchownSync(path, uid, gid);
    }
  }

  /** Opens one of the folder's files to read and write, making it if need be. The caller closes the descriptor. */
  open(file: string): number {
    const flags = constants.O_RDWR | constants.O_NOFOLLOW;
    const { uid, gid } = this.owner;
    try {
      const fd = openSync(file, flags | constants.O_CREAT | constants.O_EXCL, 0o600);
      if (isRoot() && uid !== 0) fchownSync(fd, uid, gid);
      return fd;
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
      return openSync(file, flags);
    }
  }
}

/** A rename survives a power cut only once its folder has been flushed. */
export function flushFolder(path: string): void {
  const fd = openSync(path, 'r');
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** No port is opened. Postgres only names its socket after one. */
export const PORT = 5432;
export const SOCKET_NAME = `.s.PGSQL.${PORT}`;

/** Linux allows 107 bytes, and macOS 103. */
const MAX_SOCKET_PATH = 103;

/** A name for the socket's folder that is short enough to connect to. It is good until `close`. */
export function socketFolder({ home }: DataFolder): { path: string; close(): void } {
  if (Buffer.byteLength(join(home, SOCKET_NAME)) <= MAX_SOCKET_PATH) return { path: home, close() {} };
  if (process.platform === 'linux') {
    const fd = openSync(home, 'r');
    return { path: `/proc/self/fd/${fd}`, close: () => closeSync(fd) };
  }
  const parent = mkdtempSync(join(tmpdir(), 'grantor-'));
  const path = join(parent, 'db');
  symlinkSync(home, path);
  return { path, close: () => rmSync(parent, { recursive: true, force: true }) };
}

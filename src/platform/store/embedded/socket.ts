import { closeSync, mkdtempSync, openSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DataFolder } from './folder.ts';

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

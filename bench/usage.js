// What processes cost, from Linux's /proc. Elsewhere there are no processor times.
import { readdirSync, readFileSync } from 'node:fs';
import { succeed } from '../scripts/trial.js';

const IS_LINUX = process.platform === 'linux';
const MS_PER_TICK = 10;

/** A process may end between being listed and being read. */
function read(path) {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

function statOf(path) {
  const [, name, rest = ''] = /\((.*)\) (.*)/s.exec(read(`${path}/stat`)) ?? [];
  const fields = rest.split(' ').map(Number);
  const msAt = (at) => (fields[at] + fields[at + 1]) * MS_PER_TICK || 0;
  return { name, parent: fields[1], ownMs: msAt(11), endedChildrenMs: msAt(13) };
}

function withDescendants(pids) {
  const all = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  const stats = new Map(all.map((pid) => [Number(pid), statOf(pid)]));
  const found = new Set(pids.filter((pid) => stats.has(pid)));
  for (const pid of found) for (const [child, { parent }] of stats) if (parent === pid) found.add(child);
  return [...found].map((pid) => ({ pid, ...stats.get(pid) }));
}

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const megabytes = (path, key) => Number(new RegExp(`^${key}:\\s*(\\d+)`, 'm').exec(read(path))?.[1] ?? 0) / 1024;

/** So far, of these processes and all that they have started. */
export function processorMs(pids) {
  return IS_LINUX ? sum(withDescendants(pids).map(({ ownMs, endedChildrenMs }) => ownMs + endedChildrenMs)) : NaN;
}

/** The part of it that a JVM has spent compiling. */
export function compilerMs(pid) {
  if (!IS_LINUX) return NaN;
  const threads = readdirSync(`/proc/${pid}/task`).map((id) => statOf(`${pid}/task/${id}`));
  return sum(threads.filter(({ name }) => /^C[12] Compiler/.test(name)).map(({ ownMs }) => ownMs));
}

export async function residentMb(pid) {
  return Number(await succeed(['ps', '-o', 'rss=', '-p', String(pid)])) / 1024;
}

/** Linux keeps the peak. A reading between runs would miss the buffers of password hashes, which are given back at once. */
export async function peakMb(pid) {
  return IS_LINUX ? megabytes(`${pid}/status`, 'VmHWM') : residentMb(pid);
}

/** Of a process and its children, with what they share counted once, as Postgres needs. */
export function sharedMb(pid) {
  return IS_LINUX ? sum(withDescendants([pid]).map((each) => megabytes(`${each.pid}/smaps_rollup`, 'Pss'))) : NaN;
}

import { availableParallelism } from 'node:os';

/** On a large machine V8 lets garbage pile up to about 200 MB. These flags only count before Node has started. */
const SMALL_HEAP = ['--max-semi-space-size=4', '--heap-growing-percent=30'];

/**
 * Replaces this process, under the same id, by one with a small heap. Not if the operator has given Node flags of their
 * own, nor under a parent that talks to us over IPC, nor on Node 20, which cannot do it.
 */
export function restartWithSmallHeap(): void {
  const untouched = process.execArgv.length === 0 && !process.env.NODE_OPTIONS && !process.send;
  if (!untouched || process.platform !== 'linux') return;
  // Each of libuv's threads keeps the 19 MiB of its last password hash. Two cores hash on two, and sign on a third.
  const threads = availableParallelism() <= 2 ? { UV_THREADPOOL_SIZE: '3' } : {};
  process.execve?.(process.execPath, [process.execPath, ...SMALL_HEAP, ...process.argv.slice(1)], {
    ...threads,
    ...process.env,
  });
}

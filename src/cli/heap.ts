import { readlinkSync } from 'node:fs';

/**
 * On a large machine V8 lets garbage pile up to about 200 MB. So small a young heap is swept faster than threads can be
 * woken for it. These flags only count before Node has started.
 */
const SMALL_HEAP = [
  '--min-semi-space-size=4',
  '--max-semi-space-size=4',
  '--no-parallel-scavenge',
  '--heap-growing-percent=30',
  '--expose-gc',
];
/** glibc gives each thread an arena, and each arena keeps what was freed in it. */
const FEW_ARENAS = { MALLOC_ARENA_MAX: '2' };

/** Gives back what reading the config and loading the code left behind. It does nothing unless Node was restarted. */
export function releaseGarbage(): void {
  globalThis.gc?.({ type: 'major', execution: 'sync', flavor: 'last-resort' });
}

function targetOf(descriptor: number): string | undefined {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`);
  } catch {
    return undefined;
  }
}

/** Such as a secret in `/dev/fd/3`. Node marks the low descriptors to be closed by a restart. It has both ends of its own pipes. */
function hasInheritedDescriptor(): boolean {
  const targets = Array.from({ length: 29 }, (_, at) => targetOf(at + 3));
  return targets.some(
    (target) =>
      target && !/^(anon_inode:|\/dev\/null$)/.test(target) && targets.indexOf(target) === targets.lastIndexOf(target),
  );
}

/**
 * Replaces this process, under the same id, by one with a small heap. Not if the operator has given Node flags of
 * their own, nor where it would lose a descriptor or an IPC channel, nor on Node 20, which cannot do it.
 */
export function restartWithSmallHeap(): void {
  const untouched = process.execArgv.length === 0 && !process.env.NODE_OPTIONS && !process.send;
  if (!untouched || process.platform !== 'linux' || hasInheritedDescriptor()) return;
  const args = [process.execPath, ...SMALL_HEAP, ...process.argv.slice(1)];
  process.execve?.(process.execPath, args, { ...FEW_ARENAS, ...process.env });
}

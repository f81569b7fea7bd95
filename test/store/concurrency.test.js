import { expect, test } from 'vitest';
import { Semaphore } from '../../src/platform/concurrency.ts';

function hold(semaphore) {
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  void semaphore.run(() => held);
  return release;
}

test('tasks run in the order in which they came, also after one that failed', async () => {
  const semaphore = new Semaphore(1);
  const ran = [];
  const release = hold(semaphore);
  const failed = semaphore.run(() => Promise.reject(new Error('failed')));
  void semaphore.run(async () => ran.push('earlier'));
  expect(semaphore.load).toEqual({ running: 1, waiting: 2 });
  release();
  void semaphore.run(async () => ran.push('newcomer'));
  await expect(failed).rejects.toThrow('failed');
  await semaphore.idle();
  expect(ran).toEqual(['earlier', 'newcomer']);
});

test('a task that waited too long never runs, and takes no slot', async () => {
  const semaphore = new Semaphore(1);
  const ran = [];
  const release = hold(semaphore);
  const late = semaphore.run(async () => ran.push('late'), { ms: 1, error: () => new Error('too long') });
  await expect(late).rejects.toThrow('too long');
  release();
  await semaphore.idle();
  expect([ran, semaphore.load]).toEqual([[], { running: 0, waiting: 0 }]);
});

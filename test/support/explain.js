import { vi } from 'vitest';
import { findExplanation } from '../../src/features/explain/table.ts';

/** Waits for the recorder, which writes a moment after the answer. */
export function explanationOf(server, answer) {
  const id = answer.headers.get('x-request-id');
  return vi.waitUntil(() => findExplanation(server.db, id), { interval: 15, timeout: 5000 });
}

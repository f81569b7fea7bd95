import type { Config } from '../config/types.ts';
import { Refusal, Unavailable } from '../refusal.ts';
import { attachWithoutKey, hasDatabase } from '../store/existing.ts';
import { findWarnings, type Warning } from '../warnings/warnings.ts';

/** With the database if there is one that can be reached, and else from the file alone. It makes no database or table. */
export async function lookForWarnings(config: Config): Promise<Warning[]> {
  if (!hasDatabase(config)) return findWarnings(config);
  const attached = await attachWithoutKey(config).catch((error: unknown) => {
    if (!(error instanceof Refusal || error instanceof Unavailable)) throw error;
  });
  try {
    return await findWarnings(config, attached?.db);
  } finally {
    await attached?.close();
  }
}

import { findWarnings, type Warning } from '../../core/warnings/warnings.ts';
import type { Config } from '../../platform/config/types.ts';
import { Refusal, Unavailable } from '../../platform/refusal.ts';
import { attachWithoutKey, hasDatabase } from '../../platform/store/open.ts';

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

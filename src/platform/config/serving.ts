import { Refusal } from '../refusal.ts';
import { refuseDemoSecrets } from './demo.ts';
import { type Loaded, loadConfig } from './load.ts';

/** Loads a file for `grantor serve`, which asks more of it than other commands do. */
export async function loadForServing(file: string): Promise<Loaded> {
  const loaded = await loadConfig(file);
  refuseDemoSecrets(loaded.config);
  if (loaded.config.listen.length === 0) throw new Refusal('listen is an empty list. Give it a host and a port.');
  return loaded;
}

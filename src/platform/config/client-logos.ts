import type { Cursor } from './cursor.ts';
import { type Logo, readLogo } from './logo.ts';
import type { NamedFiles } from './named-files.ts';

/** By the text of `logo_file`. A file that many clients name is read and kept once. */
export type ClientLogos = Map<string | undefined, Logo | undefined>;

export async function readClientLogos(clients: Cursor, files: NamedFiles): Promise<ClientLogos> {
  const logos: ClientLogos = new Map();
  for (const client of clients.items()) {
    const place = client.at('logo_file');
    if (place.text !== undefined && !logos.get(place.text)) logos.set(place.text, await files.read(place, readLogo));
  }
  return logos;
}

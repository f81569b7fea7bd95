import { resolve } from 'node:path';
import { assemble } from './assemble.ts';
import { checkCertificate } from './certificate.ts';
import { Cursor, isMapping } from './cursor.ts';
import { UnreadableFile } from './files.ts';
import { type Logo, readLogo } from './logo.ts';
import { type Mistake, withFurther } from './problems.ts';
import { checkAccounts } from './rules/accounts.ts';
import { checkApis } from './rules/apis.ts';
import { checkAspNetCompat } from './rules/aspnet.ts';
import { checkClaims } from './rules/claims.ts';
import { checkClients, MAX_CLIENTS, TOO_MANY_CLIENTS } from './rules/clients.ts';
import { indexById } from './rules/ids.ts';
import { checkServer } from './rules/server.ts';
import { checkUpstreams } from './rules/upstreams.ts';
import { client } from './schema/client.ts';
import { checkShape } from './shape.ts';
import type { Config } from './types.ts';

/** Each takes a kilobyte to describe, and aliases let a small file have millions. */
const MAX_MISTAKES = 20_000;
const FEW_CLIENTS = 100;

export interface Checked {
  /** Set only when there is no mistake. */
  config?: Config;
  mistakes: Mistake[];
  files: string[];
}

/** Runs every check on input in the shape of the file. No check waits for another to pass. */
export async function checkConfig(input: unknown, baseDir: string): Promise<Checked> {
  const excess = isMapping(input) && Array.isArray(input.clients) ? excessIn(input.clients) : undefined;
  if (excess) return { mistakes: excess, files: [] };
  const shape = checkShape(input);
  const broken: Mistake[] = [];
  const file = new Cursor(input, { mistakes: broken, misspellings: shape.misspellings });

  checkServer(file);
  checkAccounts(file);
  const identityScopes = checkClaims(file.at('claims'));
  const clients = indexById(file.at('clients'), 'client_id');
  const scopesByApi = checkApis(file, clients, identityScopes);
  checkAspNetCompat(file, clients);
  checkClients(file, scopesByApi, identityScopes);
  const logo = await checkLogo(file.at('branding').at('logo_file'), baseDir);
  const certificate = await checkCertificate(file.at('tls'), baseDir);
  const upstreams = await checkUpstreams(file, baseDir);
  const files = [...logo.files, ...certificate.files, ...upstreams.files];

  const mistakes = withFurther(shape.mistakes, broken);
  if (!shape.file || mistakes.length > 0) return { mistakes, files };
  return { config: assemble(shape.file, baseDir, { ...logo, ...certificate, ...upstreams }), mistakes, files };
}

/** What to report in place of the full check, where that would take too much. */
function excessIn(clients: unknown[]): Mistake[] | undefined {
  if (clients.length > MAX_CLIENTS) return [{ path: ['clients'], message: TOO_MANY_CLIENTS }];
  if (clients.length <= FEW_CLIENTS) return undefined;
  let count = 0;
  const last = clients.findIndex((one) => {
    count += client.safeParse(one).error?.issues.length ?? 0;
    return count > MAX_MISTAKES;
  });
  if (last < 0) return undefined;
  const { mistakes } = checkShape({ clients: clients.slice(0, last + 1) });
  const message = 'has more than 20,000 mistakes, so the check stopped and these are only the first';
  return [{ path: ['clients'], message }, ...mistakes.filter(({ path }) => path[0] === 'clients').slice(0, 100)];
}

async function checkLogo(place: Cursor, baseDir: string): Promise<{ logo?: Logo; files: string[] }> {
  if (place.text === undefined) return { files: [] };
  const file = resolve(baseDir, place.text);
  try {
    return { logo: await readLogo(file), files: [file] };
  } catch (error) {
    if (!(error instanceof UnreadableFile)) throw error;
    place.refuse(`${file} ${error.message}`);
    return { files: [file] };
  }
}

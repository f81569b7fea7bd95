import type { z } from 'zod';
import { assemble } from './assemble.ts';
import { readBrandFiles } from './branding.ts';
import { checkCertificate } from './certificate.ts';
import { assembleClientCertificates, checkClientCertificates } from './client-certificates.ts';
import { readClientLogos } from './client-logos.ts';
import { Cursor, isMapping } from './cursor.ts';
import { NamedFiles } from './named-files.ts';
import { type Mistake, withFurther } from './problems.ts';
import { checkAccounts } from './rules/accounts.ts';
import { checkApis } from './rules/apis.ts';
import { checkClaims } from './rules/claims.ts';
import { checkClients, MAX_CLIENTS, TOO_MANY_CLIENTS } from './rules/clients.ts';
import { indexById } from './rules/ids.ts';
import { checkRegistration } from './rules/registration.ts';
import { checkServer } from './rules/server.ts';
import { checkSites } from './rules/sites.ts';
import { client } from './schema/client.ts';
import { baseSchema, type CheckedFile } from './schema/file.ts';
import { checkShape } from './shape.ts';
import type { Config } from './types.ts';

/** Each takes a kilobyte to describe, and aliases let a small file have millions. */
const MAX_MISTAKES = 20_000;
const FEW_CLIENTS = 100;

export type Settings<Keys extends z.ZodRawShape> = z.output<z.ZodObject<Keys>>;

/** What a feature adds to the file. To read it with types, the feature declares that `Config` extends its `Settings`. */
export interface FeatureConfig<Keys extends z.ZodRawShape = z.ZodRawShape> {
  /** Top-level keys. */
  keys: Keys;
  /** The rules that span keys. It also reads the files that they name. */
  check?(file: Cursor, files: NamedFiles): void | Promise<void>;
  /** Replaces what the schema gave, where that is not all. It runs only if there is no mistake. */
  assemble?(settings: Settings<Keys>, files: NamedFiles): Partial<Config>;
}

export interface Format {
  /** Of the whole file, with the keys of `features`. */
  schema: z.ZodType<CheckedFile>;
  features: FeatureConfig[];
}

export interface Checked {
  /** Set only when there is no mistake. */
  config?: Config;
  mistakes: Mistake[];
  files: string[];
}

/** Runs every check on input in the shape of the file. No check waits for another to pass. */
export async function checkInput({ schema, features }: Format, input: unknown, baseDir: string): Promise<Checked> {
  const excess = isMapping(input) && Array.isArray(input.clients) ? excessIn(input.clients) : undefined;
  if (excess) return { mistakes: excess, files: [] };
  const shape = checkShape(schema, input);
  const broken: Mistake[] = [];
  const file = new Cursor(input, { mistakes: broken, misspellings: shape.misspellings });

  checkServer(file);
  checkAccounts(file);
  const identityScopes = checkClaims(file.at('claims'));
  const clients = indexById(file.at('clients'), 'client_id');
  const scopesByApi = checkApis(file, clients, identityScopes);
  checkClients(file, scopesByApi, identityScopes);
  checkRegistration(file.at('client_registration'), new Set(scopesByApi.keys()));
  checkSites(file.at('sites'));
  const files = new NamedFiles(baseDir);
  const brandFiles = await readBrandFiles(file, files);
  const logos = await readClientLogos(file.at('clients'), files);
  const tls = await checkCertificate(file.at('tls'), files);
  const listenerTls = await checkClientCertificates(file, files);
  for (const feature of features) await feature.check?.(file, files);

  const mistakes = withFurther(shape.mistakes, broken);
  const checked = shape.file;
  if (!checked || mistakes.length > 0) return { mistakes, files: files.paths };
  const ofFeatures = features.map((feature) => feature.assemble?.(checked, files));
  const certificates =
    checked.client_certificates && assembleClientCertificates(checked.client_certificates, listenerTls, files);
  return {
    config: Object.assign(assemble(checked, baseDir, brandFiles, logos, tls, certificates), ...ofFeatures),
    mistakes,
    files: files.paths,
  };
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
  const { mistakes } = checkShape(baseSchema, { clients: clients.slice(0, last + 1) });
  const message = 'has more than 20,000 mistakes, so the check stopped and these are only the first';
  return [{ path: ['clients'], message }, ...mistakes.filter(({ path }) => path[0] === 'clients').slice(0, 100)];
}

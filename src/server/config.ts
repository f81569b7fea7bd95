import { z } from 'zod';
import { type Checked, checkInput, type FeatureConfig, type Format } from '../platform/config/check.ts';
import { refuseDemoSecrets } from '../platform/config/demo.ts';
import { type Loaded, type LoadOptions, loadFile } from '../platform/config/load.ts';
import { ConfigError, toProblem } from '../platform/config/problems.ts';
import { baseSchema } from '../platform/config/schema/file.ts';
import type { Config } from '../platform/config/types.ts';
import { Refusal } from '../platform/refusal.ts';
import type { Feature } from '../web/feature.ts';
import { FEATURES } from './features.ts';

/** The keys of all these features as one type. Inferring a parameter is what turns their union into an intersection. */
type KeysOf<Each> = (Each extends Feature<infer Keys> ? (keys: Keys) => void : never) extends (keys: infer All) => void
  ? All
  : never;

const features = FEATURES.flatMap<FeatureConfig>(({ config }) => config ?? []);
const featureKeys: KeysOf<(typeof FEATURES)[number]> = Object.assign({}, ...features.map(({ keys }) => keys));

export const fileSchema = z.strictObject({ ...baseSchema.shape, ...featureKeys });
const format: Format = { schema: fileSchema, features };

/** A configuration in the shape of the file. */
export type ConfigInput = z.input<typeof fileSchema>;

export function checkConfig(input: unknown, baseDir: string): Promise<Checked> {
  return checkInput(format, input, baseDir);
}

/** Checks an object in the shape of the file. Values are taken as they are, and the environment plays no part. */
export async function parseConfig(
  input: ConfigInput,
  { baseDir = process.cwd() }: { baseDir?: string } = {},
): Promise<Config> {
  const { config, mistakes } = await checkConfig(input, baseDir);
  if (!config) throw new ConfigError(mistakes.map((mistake) => toProblem(mistake)));
  return config;
}

export function loadConfig(file: string, options?: LoadOptions<ConfigInput>): Promise<Loaded> {
  return loadFile(format, file, options);
}

/** Loads a file for `grantor serve`, which asks more of it than other commands do. */
export async function loadForServing(file: string): Promise<Loaded> {
  const loaded = await loadConfig(file);
  refuseDemoSecrets(loaded.config);
  if (loaded.config.listen.length === 0) throw new Refusal('listen is an empty list. Give it a host and a port.');
  return loaded;
}

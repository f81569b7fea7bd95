import { dirname, resolve } from 'node:path';
import { checkInput, type Format } from './check.ts';
import { isMapping } from './cursor.ts';
import { Document } from './document.ts';
import { MIB, readText, UnreadableFile } from './files.ts';
import { readLarge } from './large.ts';
import { ConfigError, type Mistake, type Problem, toProblem, withFurther } from './problems.ts';
import { plainKeys } from './schema/file.ts';
import { type Environment, Substitution } from './substitution.ts';
import { parseSyntax } from './syntax.ts';
import type { Config } from './types.ts';

export const MAX_FILE_BYTES = 16 * MIB;
const LARGE_FILE_LENGTH = 64 * 1024;

export interface LoadOptions<Input = object> {
  env?: Environment;
  /** Top-level keys that replace the file's and the environment's before substitution. `undefined` removes a key. */
  override?: Partial<Input>;
}

export interface Loaded {
  config: Config;
  /** The absolute path of every file that was read. */
  files: string[];
}

/** Reads and checks a YAML or JSON file. A `ConfigError` lists all of its mistakes. */
export async function loadFile(
  format: Format,
  file: string,
  { env = process.env, override = {} }: LoadOptions = {},
): Promise<Loaded> {
  try {
    return await loadDocument(format, await readText(file, MAX_FILE_BYTES), file, env, override);
  } catch (error) {
    if (!(error instanceof UnreadableFile)) throw error;
    const advice = error.missing ? '; `grantor init` writes one, and --config names another' : '';
    throw new ConfigError([{ source: file, line: error.line, path: '', message: error.message + advice }]);
  }
}

async function readDocument(text: string, file: string): Promise<Document> {
  const syntax = await parseSyntax(text);
  // After a syntax error the structure is a guess, in which any part of a secret could stand as a key.
  if (syntax.mistakes.length > 0) throw refusal(syntax.mistakes, ({ line }) => ({ source: file, line }));
  return new Document(syntax);
}

async function loadDocument(
  format: Format,
  text: string,
  file: string,
  env: Environment,
  override: object,
): Promise<Loaded> {
  const large = text.length > LARGE_FILE_LENGTH ? await readLarge(text) : undefined;
  const document = large ? undefined : await readDocument(text, file);
  const written = large ?? document?.value ?? {};
  if (!isMapping(written)) {
    throw new UnreadableFile(
      'must be a map of keys and values, such as "issuer: https://id.example.com"',
      document?.lineOf([]),
    );
  }
  const fromEnv = new Map<string, string>();
  for (const key of Object.keys(plainKeys)) {
    const variable = `GRANTOR_${key.toUpperCase()}`;
    if (env[variable] && !Object.hasOwn(override, key)) fromEnv.set(key, variable);
  }

  // A value that is overridden is dropped first, so the variables and files that it names need not exist.
  const kept = Object.entries({ ...written, ...override }).filter(
    ([key, value]) => value !== undefined && !fromEnv.has(key),
  );
  const baseDir = dirname(resolve(file));
  const substitution = new Substitution(env, baseDir);
  const input = await substitution.inMap(Object.fromEntries(kept));
  for (const [key, variable] of fromEnv) input[key] = env[variable];

  const checked = await checkInput(format, input, baseDir);
  const mistakes = withFurther([...(document?.mistakes ?? []), ...substitution.mistakes], checked.mistakes);
  if (!checked.config || mistakes.length > 0) {
    // Only the parser knows the lines.
    const lines = document ?? (await readDocument(text, file));
    throw refusal(mistakes, ({ path, line }) => {
      if (line !== undefined) return { source: file, line };
      const key = String(path[0]);
      if (Object.hasOwn(override, key)) return {};
      return fromEnv.has(key) ? { source: fromEnv.get(key) } : { source: file, line: lines.lineOf(path) };
    });
  }
  return { config: checked.config, files: [...new Set([resolve(file), ...substitution.files, ...checked.files])] };
}

function refusal(mistakes: Mistake[], place: (mistake: Mistake) => Pick<Problem, 'source' | 'line'>): ConfigError {
  const problems = mistakes.map((mistake) => toProblem(mistake, place(mistake)));
  return new ConfigError(problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)));
}

import { CLEAR_TEXT, LAYOUTS } from './layouts.ts';
import { type Argon2, DIGEST_BYTES, type Pbkdf2, type Recipe, type Scrypt } from './recipe.ts';

// Anyone who knows a name can make the server pay that user's cost, so one check has to end within seconds.

const MIB = 2 ** 20;
const MAX_PBKDF2_ROUNDS = 10_000_000;
/** Above passlib's defaults, which are the highest in use. */
const MAX_CRYPT_ROUNDS = 2 ** 20;
const MAX_BCRYPT_COST = 16;
export const MAX_MEMORY = 256 * MIB;
/** Memory times the passes over it. */
const MAX_MEMORY_WORK = 2048 * MIB;
const MAX_LANES = 64;
/** A shorter key would match wrong passwords by chance. */
const MIN_KEY_BYTES = 16;
const MAX_KEY_BYTES = 256;

const IMPOSSIBLE = 'has parameters that its algorithm does not allow';

function pbkdf2Fault({ digest, rounds, key }: Pbkdf2): string | undefined {
  if (rounds < 1) return IMPOSSIBLE;
  // The rounds are run once for each block of the key.
  const work = rounds * Math.ceil(key.length / DIGEST_BYTES[digest]);
  return work > MAX_PBKDF2_ROUNDS ? 'costs more than the limit of 10,000,000 rounds' : undefined;
}

function memoryFault(bytes: number, passes: number, lanes: number): string | undefined {
  if (bytes > MAX_MEMORY) return `costs more than the limit of ${MAX_MEMORY / MIB} MiB`;
  if (bytes * passes > MAX_MEMORY_WORK)
    return `costs more than the limit of ${MAX_MEMORY_WORK / MIB} MiB over all passes`;
  return lanes > MAX_LANES ? `costs more than the limit of ${MAX_LANES} for parallelism` : undefined;
}

/** RFC 7914 2. */
function scryptFault({ N, r, p }: Scrypt): string | undefined {
  if (N < 2 || !Number.isInteger(Math.log2(N)) || p < 1 || N >= 2 ** (16 * r)) return IMPOSSIBLE;
  return memoryFault(128 * r * Math.max(N, p + 2), p, p);
}

/** RFC 9106 3.1. The reference code also wants 8 bytes of salt. */
function argon2Fault({ memory, passes, lanes, salt }: Argon2): string | undefined {
  if (memory < 8 * lanes || salt.length < 8) return IMPOSSIBLE;
  return memoryFault(memory * 1024, passes, lanes);
}

/** The end of a sentence that starts with the hash. */
function boundsFault(recipe: Recipe): string | undefined {
  const { length } = recipe.key;
  if (length < MIN_KEY_BYTES) return `has a key of under ${MIN_KEY_BYTES} bytes`;
  if (length > MAX_KEY_BYTES) return `has a key of over ${MAX_KEY_BYTES} bytes`;
  switch (recipe.kind) {
    case 'pbkdf2':
      return pbkdf2Fault(recipe);
    case 'scrypt':
      return scryptFault(recipe);
    case 'argon2':
      return argon2Fault(recipe);
    case 'salted':
      return undefined;
    case 'crypt':
      return recipe.rounds > MAX_CRYPT_ROUNDS ? 'costs more than the limit of 1,048,576 rounds' : undefined;
    case 'bcrypt':
      if (recipe.cost < 4) return IMPOSSIBLE;
      return recipe.cost > MAX_BCRYPT_COST ? `costs more than the limit of ${MAX_BCRYPT_COST}` : undefined;
  }
}

const MAX_LENGTH = 1024;

const UNSUPPORTED: [RegExp, string][] = [
  [/^\$g?y\$/, 'yescrypt'],
  [/^[./A-Za-z0-9]{13}$/, 'DES crypt, or a password in clear'],
];

export function parseHash(text: string): Recipe | { fault: string } {
  // In a directory, this stands before whatever the system's crypt(3) wrote.
  const stored = text.replace(/^\{CRYPT\}(?=\$\w{1,2}\$|[./\w]{13}$)/i, '');
  if (stored.length > MAX_LENGTH) return { fault: 'The password hash has over 1,024 characters.' };
  for (const { name, start, read } of LAYOUTS) {
    const found = start.exec(stored);
    if (!found) continue;
    const recipe = /[\p{Cc}\p{Cs}]/u.test(stored) ? undefined : read(stored.slice(found[1]?.length));
    if (!recipe)
      return { fault: `The ${name} password hash is malformed, or of a variant that Grantor does not know.` };
    const fault = boundsFault(recipe);
    return fault ? { fault: `The ${name} password hash ${fault}.` } : recipe;
  }
  const seeming = UNSUPPORTED.find(([pattern]) => pattern.test(stored))?.[1];
  return { fault: `The password hash has an unknown layout.${seeming ? ` It looks like ${seeming}.` : ''}` };
}

/** Why no password could ever match. It never quotes the hash. */
export function hashFault(stored: string): string | undefined {
  const parsed = parseHash(stored);
  return 'fault' in parsed ? parsed.fault : undefined;
}

/** The password, if `stored` is no hash but holds it in clear. Such a value is hashed before it is stored. */
export function clearTextOf(stored: string): string | undefined {
  return CLEAR_TEXT.test(stored) ? stored.replace(CLEAR_TEXT, '') : undefined;
}

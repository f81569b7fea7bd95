import { isStorable, nameKey, quoted } from '../../core/users/names/syntax.ts';
import { isMapping } from '../../platform/config/cursor.ts';
import { ScimError } from './causes.ts';
import {
  type Attribute,
  childOf,
  isSameName,
  keyIn,
  MEMBERS,
  type Resource,
  type ResourceType,
  resolvePath,
  valueIn,
} from './schemas.ts';

const MAX_RESOURCE_BYTES = 64 * 1024;
/** So that it fits an index entry. */
const MAX_INDEXED_BYTES = 1024;
export const MAX_VALUES = 200;
const MAX_CUSTOM_DEPTH = 4;

export const invalid = (name: string, problem: string): ScimError =>
  new ScimError('invalidValue', `${quoted(name)} ${problem}.`);

/** RFC 7643 2.5: null, an empty list and no value are the same. */
export function isUnassigned(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'object' && Object.keys(value).length === 0);
}

/** Entra ID sends "True" and "False". */
export function booleanOf(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  return typeof value === 'string' && /^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : undefined;
}

export const isWritable = ({ mutability }: Attribute): boolean =>
  mutability !== 'readOnly' && mutability !== 'writeOnly';

/** A value as it is stored, or undefined for none. */
export function readValue(attribute: Attribute, sent: unknown): unknown {
  if (attribute.type === 'custom') return readCustom(attribute, sent, 0);
  const items = [sent ?? []].flat();
  if (attribute.multiValued) {
    if (attribute !== MEMBERS && items.length > MAX_VALUES) throw tooManyValues(attribute);
    const values = items.map((item) => readOne(attribute, item)).filter((item) => !isUnassigned(item));
    return values.length > 0 ? values : undefined;
  }
  // Entra ID puts a manager in a list.
  if (items.length > 1) throw invalid(attribute.name, 'takes one value');
  const value = readOne(attribute, items[0]);
  return isUnassigned(value) ? undefined : value;
}

export const tooManyValues = ({ name }: Attribute): ScimError => invalid(name, `takes at most ${MAX_VALUES} values`);

export function readOne(attribute: Attribute, sent: unknown): unknown {
  const { name, type } = attribute;
  if (sent === undefined || sent === null) return undefined;
  if (type === 'boolean') {
    if (booleanOf(sent) === undefined) throw invalid(name, 'must be true or false');
    return booleanOf(sent);
  }
  if (type !== 'complex') {
    if (Number.isSafeInteger(sent)) return String(sent);
    if (typeof sent !== 'string' || !isStorable(sent)) throw invalid(name, 'must be text, with no NUL in it');
    return sent;
  }
  // Entra ID sends a manager as an id alone.
  if (typeof sent === 'string' && childOf(attribute, 'value')) return sent ? readOne(attribute, { value: sent }) : {};
  if (!isMapping(sent)) throw invalid(name, 'must be an object');
  const value: Resource = {};
  for (const [key, item] of Object.entries(sent)) {
    const child = childOf(attribute, key);
    if (child) assign(value, child.name, readValue(child, item));
  }
  return value;
}

function readCustom(attribute: Attribute, sent: unknown, depth: number): unknown {
  if (depth > MAX_CUSTOM_DEPTH) throw invalid(attribute.name, 'is nested too deeply');
  if (isUnassigned(sent)) return undefined;
  if (typeof sent === 'string') return readOne(attribute, sent);
  if (Array.isArray(sent)) {
    if (sent.length > MAX_VALUES) throw tooManyValues(attribute);
    return sent.flatMap((item) => readCustom(attribute, item, depth + 1) ?? []);
  }
  if (!isMapping(sent)) return sent;
  if (Object.keys(sent).length > MAX_VALUES) throw tooManyValues(attribute);
  const value: Resource = {};
  for (const [key, item] of Object.entries(sent)) {
    const child = childOf(attribute, key);
    if (!child) throw invalid(key, 'is not a name that an attribute can have');
    assign(value, key, readCustom(child, item, depth + 1));
  }
  return value;
}

export function assign(holder: Resource, name: string, value: unknown): void {
  if (isUnassigned(value)) delete holder[keyIn(holder, name)];
  else holder[keyIn(holder, name)] = value;
}

/** The attributes of an object, each with its path. A key may be dotted or have a URN. Unknown ones are left out. */
export function* attributesIn(type: ResourceType, sent: Resource): Generator<[Attribute[], unknown]> {
  for (const [key, value] of Object.entries(sent)) {
    if (isSameName(key, type.schema.id) && isMapping(value)) {
      yield* attributesIn(type, Object.fromEntries(Object.entries(value).filter(([name]) => !name.includes(':'))));
      continue;
    }
    const path = resolvePath(type, key, isMapping(value));
    if (path?.every(isWritable)) yield [path, value];
  }
}

/** The rules for a whole resource, less a group's members. */
export function checkResource(type: ResourceType, resource: Resource): void {
  for (const { name, required } of type.attributes) {
    if (required && nameKey(String(resource[name] ?? '')) === '') throw invalid(name, 'is required');
  }
  const addresses = [resource.emails].flat().filter(isMapping);
  const indexed = ['userName', 'displayName', 'externalId'].map((name): [string, unknown] => [name, resource[name]]);
  for (const [name, value] of [...indexed, ...addresses.map((one): [string, unknown] => ['emails', one.value])]) {
    if (typeof value !== 'string') continue;
    if (Buffer.byteLength(value) > MAX_INDEXED_BYTES || Buffer.byteLength(nameKey(value)) > MAX_INDEXED_BYTES) {
      throw invalid(name, `is longer than ${MAX_INDEXED_BYTES} bytes`);
    }
  }
  checkSize(type, resource);
}

export function checkSize({ name }: { name: string }, value: unknown, copies = 1): void {
  if (Buffer.byteLength(JSON.stringify(value)) * copies > MAX_RESOURCE_BYTES) {
    throw invalid(name, `is larger than ${MAX_RESOURCE_BYTES / 1024} KiB`);
  }
}

/** What a path leads to, through any lists on the way. */
export function valuesAt(holder: unknown, path: Attribute[]): unknown[] {
  return path.reduce<unknown[]>(
    (found, { name }) => found.flatMap((one) => (isMapping(one) ? (valueIn(one, name) ?? []) : [])),
    [holder],
  );
}

// RFC 7644 3.5.2, with the departures of Entra ID and Okta.
import { isDeepStrictEqual } from 'node:util';
import { quoted } from '../../core/users/names/syntax.ts';
import { isMapping } from '../../platform/config/cursor.ts';
import { ScimError } from './causes.ts';
import { type Filter, matches, parseTarget, type Target, testsIn } from './filter.ts';
import { type Attribute, childOf, MEMBERS, type Resource, type ResourceType, valueIn } from './schemas.ts';
import {
  assign,
  attributesIn,
  checkSize,
  invalid,
  isUnassigned,
  isWritable,
  MAX_VALUES,
  readValue,
  tooManyValues,
} from './values.ts';

const MAX_OPERATIONS = 1000;

export interface Operation extends Target {
  op: 'add' | 'replace' | 'remove';
  value: unknown;
}

/** Each test of a filter, and each value to add or remove, is compared with a whole list. Members have an index. */
function costOf({ op, path, filter, value }: Operation): number {
  const isCompared = op !== 'replace' && path[0] !== MEMBERS && Array.isArray(value);
  return Math.max(1, filter ? testsIn(filter).length : 0, isCompared ? value.length : 0);
}

function bounded(operations: Iterable<Operation>): Operation[] {
  const all: Operation[] = [];
  let cost = 0;
  for (const operation of operations) {
    all.push(operation);
    cost += costOf(operation);
    if (cost > MAX_OPERATIONS) {
      const counted = 'operations, attributes, tests of filters, or values to add or remove';
      throw new ScimError('tooMany', `A request takes at most ${MAX_OPERATIONS} ${counted}.`);
    }
  }
  return all;
}

/** The body of a POST or a PUT, as what builds it from nothing. */
export function readResource(type: ResourceType, body: Resource): Operation[] {
  return bounded([...attributesIn(type, body)].map(([path, value]) => ({ op: 'replace', path, value })));
}

export function readPatch(type: ResourceType, body: Resource): Operation[] {
  const sent = valueIn(body, 'Operations');
  if (!Array.isArray(sent) || sent.length === 0) {
    throw new ScimError('invalidSyntax', '"Operations" must be a list of at least one operation.');
  }
  return bounded(operationsIn(type, sent));
}

function* operationsIn(type: ResourceType, all: unknown[]): Generator<Operation> {
  for (const sent of all) {
    const [name, path, value] = ['op', 'path', 'value'].map((key) => (isMapping(sent) ? valueIn(sent, key) : null));
    const op = typeof name === 'string' ? name.toLowerCase() : undefined;
    if (op !== 'add' && op !== 'replace' && op !== 'remove') {
      throw new ScimError('invalidSyntax', '"op" must be add, replace or remove.');
    }
    if (op !== 'remove' && value === undefined) throw invalid('value', `is required for ${op}`);
    if (typeof path === 'string' && path !== '') {
      const target = parseTarget(type, path, isMapping(value) || (op === 'remove' && /:(User|Group)$/.test(path)));
      if (target.path.some(({ mutability }) => mutability === 'readOnly')) {
        throw new ScimError('mutability', `${quoted(path)} cannot be changed.`);
      }
      if (op === 'remove' && target.path[0]?.required) {
        throw new ScimError('mutability', `${quoted(path)} is required, and cannot be removed.`);
      }
      if (target.path.every(isWritable)) yield { ...target, op, value };
      continue;
    }
    if (path) throw new ScimError('invalidPath', '"path" must be text.');
    if (op === 'remove') throw new ScimError('noTarget', 'remove needs a "path".');
    if (!isMapping(value)) throw invalid('value', 'must be an object where there is no "path"');
    for (const [key, item] of Object.entries(value)) {
      if (key.includes('[')) yield* operationsIn(type, [{ op, path: key, value: item }]);
      else for (const [to, one] of attributesIn(type, { [key]: item })) yield { op, path: to, value: one };
    }
  }
}

/** Leaves `resource` as it is, so a request that fails halfway changes nothing. */
export function applyOperations(type: ResourceType, resource: Resource, operations: Operation[]): Resource {
  const result = structuredClone(resource);
  for (const operation of operations) {
    applyAt(result, operation.path, operation);
    checkSize(type, result);
  }
  return result;
}

function applyAt(holder: Resource, [attribute, ...below]: Attribute[], operation: Operation): void {
  if (!attribute) return;
  const held = valueIn(holder, attribute.name);
  const isList = attribute.multiValued || (attribute.type === 'custom' && Array.isArray(held));
  let next: unknown;
  if (below.length === 0 && operation.filter) next = changedEntries(attribute, held, operation);
  else if (isList && below.length > 0) next = changedEntries(attribute, held, { ...operation, sub: below[0] });
  else if (below.length > 0) {
    const inner = isMapping(held) ? held : {};
    applyAt(inner, below, operation);
    next = inner;
  } else next = isList ? changedList(attribute, held, operation) : changedValue(attribute, held, operation);
  if (Array.isArray(next) && next.length > MAX_VALUES) throw tooManyValues(attribute);
  assign(holder, attribute.name, next);
}

/** A complex value keeps the sub-attributes that are not named. */
function changedValue(attribute: Attribute, held: unknown, { op, value }: Operation): unknown {
  if (op === 'remove') return undefined;
  const read = readValue(attribute, value);
  if (!isMapping(held) || !isMapping(value)) return read;
  for (const [key, item] of Object.entries(value)) {
    const child = childOf(attribute, key);
    if (child) applyAt(held, [child], { op, path: [child], value: item });
  }
  return held;
}

function changedList(attribute: Attribute, held: unknown, { op, value }: Operation): unknown[] {
  const entries = [held ?? []].flat();
  const sent = [readValue(attribute, value) ?? []].flat();
  if (op === 'replace') return sent;
  if (op === 'remove') {
    // The RFC has no value here. Entra ID means these entries, and not the whole list.
    if (value === undefined || value === null) return [];
    return entries.filter((entry) => !sent.some((one) => isPartOf(one, entry)));
  }
  const added = sent.filter((one) => !entries.some((entry) => isDeepStrictEqual(one, entry)));
  return withOnePrimary([...entries, ...added], added);
}

function isPartOf(part: unknown, entry: unknown): boolean {
  if (!isMapping(part) || !isMapping(entry)) return part === entry;
  return Object.entries(part).every(([key, value]) => isDeepStrictEqual(valueIn(entry, key), value));
}

function changedEntries(attribute: Attribute, held: unknown, operation: Operation): unknown {
  const { op, filter, sub, value } = operation;
  const entries = [held ?? []].flat();
  const chosen = entries.filter(isMapping).filter((entry) => !filter || matches(filter, entry));
  const clears = op === 'remove' || value === null;
  if (chosen.length === 0 && !clears) {
    // Entra ID sets `emails[type eq "work"].value` whether or not there is such an entry.
    const made = filter ? entryFor(filter) : {};
    if (!made || (!sub && op === 'replace')) {
      throw new ScimError('noTarget', `No value of ${quoted(attribute.name)} matches the path.`);
    }
    entries.push(made);
    chosen.push(made);
  }
  if (!sub && !clears && attribute.type === 'custom' && !isMapping(value)) {
    throw invalid(attribute.name, 'takes an object for the values that a filter finds');
  }
  // Before the value is copied into each of them.
  if (!clears && chosen.length > 1) checkSize({ name: attribute.name }, value, chosen.length);
  const single = { ...attribute, multiValued: false };
  for (const entry of chosen) {
    if (sub) {
      applyAt(entry, [sub], { op, path: [sub], value });
      continue;
    }
    if (op !== 'add') for (const key of Object.keys(entry)) delete entry[key];
    if (!clears) Object.assign(entry, readValue(single, value));
  }
  const kept = withOnePrimary(entries, chosen).filter((entry) => !isUnassigned(entry));
  return attribute.multiValued || attribute.type === 'custom' ? kept : kept[0];
}

/** The entry that a filter of equalities describes. */
function entryFor(filter: Filter): Resource | undefined {
  if (filter.op === 'eq' && filter.path[0]) return { [filter.path[0].name]: filter.value };
  const parts = filter.op === 'and' ? filter.filters.map(entryFor) : [undefined];
  return parts.every(Boolean) ? Object.assign({}, ...parts) : undefined;
}

function withOnePrimary(entries: unknown[], changed: unknown[]): unknown[] {
  const isPrimary = (entry: unknown): entry is Resource => isMapping(entry) && entry.primary === true;
  const winner = changed.findLast(isPrimary);
  return entries.map((entry) =>
    winner && entry !== winner && isPrimary(entry) ? { ...entry, primary: false } : entry,
  );
}

import { isMapping } from '../../platform/config/cursor.ts';
import { isSameName, type Resource, type ResourceType, resolvePath } from './schemas.ts';
import { invalid, isUnassigned } from './values.ts';

const MAX_NAMES = 100;

/** What `attributes` and `excludedAttributes` ask for (RFC 7644 3.9), each as the names that lead to it. */
export interface Selection {
  only?: string[][];
  without: string[][];
}

export function readSelection(type: ResourceType, only: string | undefined, without: string | undefined): Selection {
  const pathsIn = (list: string): string[][] => {
    const names = list.split(',');
    if (names.length > MAX_NAMES) throw invalid('attributes', `takes at most ${MAX_NAMES} names`);
    // An unknown URN may be a whole extension, or one of its attributes.
    return names
      .flatMap((name) => [resolvePath(type, name.trim()), resolvePath(type, name.trim(), true)])
      .flatMap((path) => (path ? [path.map(({ name }) => name)] : []));
  };
  return { only: only ? pathsIn(only) : undefined, without: pathsIn(without ?? '') };
}

function below(paths: string[][], name: string): string[][] {
  return paths.flatMap(([first = '', ...rest]) => (isSameName(first, name) ? [rest] : []));
}

/** Undefined if nothing of this attribute is wanted. */
export function selectionBelow({ only, without }: Selection, name: string): Selection | undefined {
  const [wanted, unwanted] = [only && below(only, name), below(without, name)];
  if (wanted?.length === 0 || unwanted.some((rest) => rest.length === 0)) return undefined;
  return { only: wanted?.some((rest) => rest.length === 0) ? undefined : wanted, without: unwanted };
}

function pick(value: unknown, selection: Selection): unknown {
  if (!selection.only && selection.without.length === 0) return value;
  if (Array.isArray(value)) return value.map((item) => pick(item, selection)).filter((item) => !isUnassigned(item));
  if (!isMapping(value)) return value;
  const entries = Object.entries(value).map(([name, item]) => {
    const inner = selectionBelow(selection, name);
    return [name, inner && pick(item, inner)];
  });
  return Object.fromEntries(entries.filter(([, item]) => !isUnassigned(item)));
}

export function select(resource: Resource, selection: Selection): Resource {
  return Object.assign({ schemas: resource.schemas, id: resource.id }, pick(resource, selection));
}

import { nameKey, quoted } from '../../core/users/names/syntax.ts';
import { expandRolesAbove, listRoles } from '../../core/users/roles.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { IS_NEW } from './conflicts.ts';
import type { FaultsAndNotes } from './findings.ts';
import type { DeclaredRoles } from './stage.ts';

/** The roles to create, with what each includes. */
type NewRoles = Map<string, string[]>;

/** A role that exists is left as it is: a new include would give rights to users who are not in the files. */
export async function planRoles(
  tx: Queryable,
  declared: DeclaredRoles,
  { faults, notes }: FaultsAndNotes,
): Promise<NewRoles> {
  const existing = new Map((await listRoles(tx)).map(({ name, expanded }) => [name, expanded]));
  const needed = await tx.query<{ name: string }>(
    `SELECT unnest(roles) COLLATE "C" AS name FROM staged s WHERE ${IS_NEW}
     UNION (SELECT unnest($1::text[]) EXCEPT SELECT name FROM imported_roles)`,
    [[...declared.keys()]],
  );
  const planned: NewRoles = new Map();
  const names = new Set(needed.map(({ name }) => name).sort());
  for (const name of names) {
    if (existing.has(name)) continue;
    const includes: string[] = [];
    planned.set(name, includes);
    for (const [included, at] of declared.get(name) ?? []) {
      if (reaches(planned, included, name)) {
        faults.add(at, `The role ${quoted(name)} cannot include ${quoted(included)}: that would be a cycle.`);
      } else {
        includes.push(included);
        names.add(included);
      }
    }
  }
  for (const [name, includes] of declared) {
    for (const [included, at] of includes) {
      if (existing.get(name)?.includes(included) !== false) continue;
      notes.add(at, `The role ${quoted(name)} exists and does not include ${quoted(included)}. It is left as it is.`);
    }
  }
  for (const spellings of alike(names, existing.keys())) {
    const differ =
      new Set(spellings.map((name) => name.normalize())).size === 1 ? 'Unicode form' : 'letter case or Unicode form';
    const note = `The roles ${spellings.map(quoted).join(' and ')} differ only in ${differ}, and are separate roles.`;
    notes.add({ n: 0, file: 'roles' }, note);
  }
  return planned;
}

/** Apps compare role names exactly, so joining two spellings could give rights or take them. */
function alike(imported: Set<string>, existing: Iterable<string>): string[][] {
  const byKey = new Map<string, string[]>();
  for (const name of [...new Set([...imported, ...existing])].sort()) {
    byKey.set(nameKey(name), [...(byKey.get(nameKey(name)) ?? []), name]);
  }
  return [...byKey.values()].filter((names) => names.length > 1 && names.some((name) => imported.has(name)));
}

function reaches(roles: NewRoles, from: string, to: string): boolean {
  const reached = new Set([from]);
  for (const role of reached) for (const included of roles.get(role) ?? []) reached.add(included);
  return reached.has(to);
}

export async function storeRoles(tx: Queryable, roles: NewRoles, declared: DeclaredRoles): Promise<void> {
  const names = [...roles.keys()];
  const pairs = [...roles].flatMap(([role, includes]) => includes.map((included) => ({ role, included })));
  await tx.query('INSERT INTO roles (name, expanded) SELECT name, ARRAY[name] FROM unnest($1::text[]) name', [names]);
  await tx.query(
    'INSERT INTO role_includes (role, included) SELECT * FROM jsonb_to_recordset($1) AS r (role text, included text)',
    [JSON.stringify(pairs)],
  );
  await expandRolesAbove(tx, [...new Set(pairs.map(({ role }) => role))]);
  await tx.query('INSERT INTO imported_roles SELECT unnest($1::text[]) ON CONFLICT DO NOTHING', [[...declared.keys()]]);
}

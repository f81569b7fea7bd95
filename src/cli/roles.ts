import type { Command } from 'commander';
import { quoted } from '../core/users/names/syntax.ts';
import { dependentsOf, describeDependents } from '../core/users/role-settings.ts';
import { addRoles, listRoles, type Role, removeRole } from '../core/users/roles.ts';
import { withStore } from './context.ts';
import { printJson, printResult, printTable, wantsJson } from './output.ts';

export function add(command: Command, names: string[], { includes }: { includes?: string[] }): Promise<void> {
  return withStore(command, async ({ db }) => {
    await addRoles(db, names, includes);
    const added = (await listRoles(db)).filter(({ name }) => names.includes(name));
    printRoles(command, added);
  });
}

export function list(command: Command): Promise<void> {
  return withStore(command, async ({ db }) => printRoles(command, await listRoles(db)));
}

export function remove(command: Command, name: string): Promise<void> {
  return withStore(command, async ({ db }, config) => {
    const dependents = await dependentsOf(db, config, name);
    await removeRole(db, name);
    const lines = describeDependents(name, dependents).map(([heading, list]) => `  ${heading}: ${list}`);
    if (lines.length > 0) lines.unshift('These depended on it:');
    printResult(command, { removed: name, ...dependents }, `Removed the role ${quoted(name)}.`, ...lines);
  });
}

function printRoles(command: Command, roles: Role[]): void {
  const rows = roles.map(({ name, includes }) => [name, includes.join(', ')]);
  if (!wantsJson(command)) printTable(['ROLE', 'INCLUDES'], rows);
  else printJson(roles.map(({ name, includes, expanded }) => ({ name, includes, effective_roles: expanded })));
}

import type { Command } from 'commander';
import { quoted } from '../core/users/names/syntax.ts';
import type { Role } from '../core/users/roles.ts';
import { collect, withStore } from './context.ts';
import { printJson, printLine, printTable } from './output.ts';

const loadRoles = () => import('../core/users/roles.ts');

export function addRoleCommands(program: Command): void {
  const roles = program.command('roles').description('manage roles');

  roles
    .command('add')
    .description('create roles, or add includes to ones that exist')
    .argument('<name...>')
    .option('--includes <role>', 'a role that comes with each of them (repeatable)', collect)
    .option('--json', 'print the roles as JSON')
    .action((names: string[], options: { includes?: string[]; json?: boolean }, command: Command) =>
      withStore(command, async ({ db }) => {
        const { addRoles, listRoles } = await loadRoles();
        await addRoles(db, names, options.includes);
        printRoles(
          (await listRoles(db)).filter(({ name }) => names.includes(name)),
          options,
        );
      }),
    );

  roles
    .command('list')
    .description('list all roles')
    .option('--json', 'print the roles as JSON')
    .action((options: { json?: boolean }, command: Command) =>
      withStore(command, async ({ db }) => {
        const { listRoles } = await loadRoles();
        printRoles(await listRoles(db), options);
      }),
    );

  roles
    .command('remove')
    .description('remove a role, also from its users and from roles that include it')
    .argument('<name>')
    .option('--json', 'print what depended on it as JSON')
    .action((name: string, { json }: { json?: boolean }, command: Command) =>
      withStore(command, async ({ db }, config) => {
        const { removeRole } = await loadRoles();
        const { dependentsOf, describeDependents } = await import('../core/users/role-dependents.ts');
        const dependents = await dependentsOf(db, config, name);
        await removeRole(db, name);
        if (json) return printJson({ removed: name, ...dependents });
        printLine(`Removed the role ${quoted(name)}.`);
        const lines = describeDependents(name, dependents);
        if (lines.length > 0) printLine('These depended on it:');
        for (const [heading, list] of lines) printLine(`  ${heading}: ${list}`);
      }),
    );
}

function printRoles(roles: Role[], { json }: { json?: boolean }): void {
  if (json) printJson(roles.map(({ name, includes, expanded }) => ({ name, includes, effective_roles: expanded })));
  else
    printTable(
      ['ROLE', 'INCLUDES'],
      roles.map(({ name, includes }) => [name, includes.join(', ')]),
    );
}

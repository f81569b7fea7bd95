import { dependentsOf, describeDependents } from '../../../core/users/role-dependents.ts';
import { addRoles, listRoles, missingRoles, removeRole } from '../../../core/users/roles.ts';
import { ADMIN_ROLE } from '../../../platform/config/built-ins.ts';
import { formAt, type Visit } from '../../../web/account/gate.ts';
import { hrefOf, namedIn, notFound, toSegment } from '../../../web/console/addresses.ts';
import type { AdminGate } from '../../../web/console/admins.ts';
import { confirmAt, show } from '../../../web/console/frame.ts';
import { alert, bar, card, facts, inline, link, note, optionsOf, table, tag } from '../../../web/console/widgets.ts';
import { rowLink } from '../../../web/pages/rows.ts';
import { addStep, refusalOf, type Step } from './steps.ts';

const ROUTE = '/admin/roles';

async function showRoles(visit: Visit, error?: string): Promise<void> {
  const roles = await listRoles(visit.parts.db);
  const list = table({
    head: ['Role', 'Includes', 'Action'],
    rows: roles.map(({ name, includes }) => [
      link({ href: hrefOf(visit, '/admin/users', { role: name }), text: name }),
      includes.length > 0 ? inline({ cells: includes.map((text) => tag({ text })) }) : 'No other role',
      name === ADMIN_ROLE
        ? tag({ text: 'Built in', tone: 'accent' })
        : rowLink({
            href: hrefOf(visit, `${ROUTE}/${toSegment(name)}/remove`),
            text: 'Remove',
            label: `Remove ${name}`,
          }),
    ]),
    empty: 'No roles yet.',
  });
  const includable = roles.map(({ name }) => name).filter((name) => name !== ADMIN_ROLE);
  const typed = Object.fromEntries(visit.fields);
  const adding = bar({
    ...formAt(visit, ROUTE),
    controls: [
      { name: 'name', label: 'Name', value: typed.name },
      { name: 'includes', label: 'Includes', value: typed.includes, options: optionsOf(includable, 'No other role') },
    ],
    button: 'Add role',
  });
  const hint = error ? alert({ text: error }) : note({ text: 'Name a role that exists to make it include one more.' });
  show(visit, {
    section: 'Roles',
    title: 'Roles',
    intro: 'A role comes with all the roles that it includes. Follow one to see its users.',
    content: [card({ heading: 'Add a role', content: [hint, adding] }), card({ content: [list] })],
  });
}

async function add(visit: Visit): Promise<void> {
  const name = visit.fields.get('name')?.trim() ?? '';
  const includes = visit.fields.getAll('includes').filter(Boolean);
  const refusal = await refusalOf(visit, () => addRoles(visit.parts.db, [name], includes));
  if (refusal) await showRoles(visit, refusal.message);
  else confirmAt(visit, ROUTE, 'role');
}

async function remove(visit: Visit): Promise<Step> {
  const { db, config } = visit.parts;
  const name = namedIn(visit);
  if ((await missingRoles(db, [name])).length > 0) throw notFound('role');
  const dependents = describeDependents(name, await dependentsOf(db, config, name));
  return {
    section: 'Roles',
    title: `Remove the role ${name}?`,
    text: 'It is taken from all its users, and from the roles that include it. Adding it again does not bring those back.',
    details:
      dependents.length > 0 ? facts({ facts: dependents }) : note({ text: 'No user, app or setting depends on it.' }),
    obstacle: name === ADMIN_ROLE ? 'This role is built in.' : undefined,
    button: 'Remove role',
    danger: true,
    back: ROUTE,
    done: 'removed',
    act: () => removeRole(db, name),
  };
}

export function addRolePages(gate: AdminGate): void {
  gate.add(ROUTE, { get: showRoles, post: add });
  addStep(gate, `${ROUTE}/:name/remove`, remove);
}

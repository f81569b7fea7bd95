import { dependentsOf, describeDependents } from '../../../core/users/role-settings.ts';
import { addRoles, listRoles, missingRoles, removeRole } from '../../../core/users/roles.ts';
import { isBuiltInRole } from '../../../platform/config/built-ins.ts';
import { formAt, type SignedInRequest } from '../../../web/account/gate.ts';
import {
  type AdminGate,
  confirmAt,
  forAdmins,
  hrefOf,
  namedIn,
  notFound,
  show,
  toSegment,
} from '../../../web/console/frame.ts';
import { alert, bar, card, facts, inline, link, note, optionsOf, table, tag } from '../../../web/console/widgets.ts';
import { linkButton, rowLink } from '../../../web/pages/blocks.ts';
import { type ActionForm, addActionForm, refusalOf } from './action-form.ts';
import { BULK_ROLES } from './users.ts';

const ROUTE = '/admin/roles';

async function showRoles(request: SignedInRequest, error?: string): Promise<void> {
  const roles = await listRoles(request.services.db);
  const removeLink = (name: string) =>
    rowLink({ href: hrefOf(request, `${ROUTE}/${toSegment(name)}/remove`), text: 'Remove', label: `Remove ${name}` });
  const list = table({
    head: ['Role', 'Includes', 'Action'],
    rows: roles.map(({ name, includes }) => [
      link({ href: hrefOf(request, '/admin/users', { role: name }), text: name }),
      includes.length > 0 ? inline({ cells: includes.map((text) => tag({ text })) }) : 'No other role',
      isBuiltInRole(name) ? tag({ text: 'Built in', tone: 'accent' }) : (forAdmins(request, removeLink(name)) ?? ''),
    ]),
    empty: 'No roles yet.',
  });
  const includable = roles.map(({ name }) => name).filter((name) => !isBuiltInRole(name));
  const typed = Object.fromEntries(request.fields);
  const adding = bar({
    ...formAt(request, ROUTE),
    controls: [
      { name: 'name', label: 'Name', value: typed.name },
      { name: 'includes', label: 'Includes', value: typed.includes, options: optionsOf(includable, 'No other role') },
    ],
    button: 'Add role',
  });
  const hint = error ? alert({ text: error }) : note({ text: 'Name a role that exists to make it include one more.' });
  show(request, {
    title: 'Roles',
    intro: 'A role comes with all the roles that it includes. Follow one to see its users.',
    action: forAdmins(request, linkButton({ href: hrefOf(request, BULK_ROLES), text: 'Give or take a role' })),
    content: [
      ...(forAdmins(request, [card({ heading: 'Add a role', content: [hint, adding] })]) ?? []),
      card({ content: [list] }),
    ],
  });
}

async function add(request: SignedInRequest): Promise<void> {
  const name = request.fields.get('name')?.trim() ?? '';
  const includes = request.fields.getAll('includes').filter(Boolean);
  const refusal = await refusalOf(request, () => addRoles(request.services.db, [name], includes));
  if (refusal) await showRoles(request, refusal.message);
  else confirmAt(request, ROUTE, 'role');
}

async function remove(request: SignedInRequest): Promise<ActionForm> {
  const { db, config } = request.services;
  const name = namedIn(request);
  if ((await missingRoles(db, [name])).length > 0) throw notFound('role');
  const dependents = describeDependents(name, await dependentsOf(db, config, name));
  return {
    title: `Remove the role ${name}?`,
    text: 'It is taken from all its users, and from the roles that include it. Adding it again does not bring those back.',
    details:
      dependents.length > 0 ? facts({ facts: dependents }) : note({ text: 'No user, app or setting depends on it.' }),
    obstacle: isBuiltInRole(name) ? 'This role is built in.' : undefined,
    button: 'Remove role',
    danger: true,
    back: ROUTE,
    done: 'removed',
    act: () => removeRole(db, name),
  };
}

export function addRolePages(gate: AdminGate): void {
  gate.add(ROUTE, { get: showRoles, post: add });
  addActionForm(gate, `${ROUTE}/:name/remove`, remove);
}

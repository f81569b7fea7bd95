import { changeRoleOfMany, MAX_AT_ONCE } from '../../../core/users/bulk-roles.ts';
import { detailsOfEach, noSuchUser } from '../../../core/users/details.ts';
import { meantUserId } from '../../../core/users/names/meaning.ts';
import { namesOnLine } from '../../../core/users/names/pasted.ts';
import { isSearchable } from '../../../core/users/names/syntax.ts';
import { listRoles } from '../../../core/users/roles.ts';
import { searchUsers } from '../../../core/users/search.ts';
import { isBuiltInRole } from '../../../platform/config/built-ins.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { select, textArea } from '../../../web/console/controls.ts';
import { type AdminGate, asked } from '../../../web/console/frame.ts';
import { optionsOf } from '../../../web/console/widgets.ts';
import { type ActionForm, addActionForm } from './action-form.ts';
import { BULK_ROLES, searchIn } from './users.ts';

const TOO_MANY = `At most ${MAX_AT_ONCE.toLocaleString('en')} people can be changed at once.`;

/** Those who were ticked in the list, or all that its search matches. Undefined if that is too many. */
async function chosenIn(request: SignedInRequest): Promise<string[] | undefined> {
  const { db } = request.services;
  const ticked = new URLSearchParams(request.ctx.querystring).getAll('user').filter(isSearchable);
  const { users, next } = asked(request, 'all')
    ? await searchUsers(db, (await searchIn(request, MAX_AT_ONCE)).search)
    : { users: await detailsOfEach(db, ticked), next: null };
  return next ? undefined : users.map(({ username }) => username);
}

async function idsOf(db: Queryable, lines: string): Promise<string[]> {
  const filled = new Set(lines.split(/[\r\n]+/).flatMap((line) => line.trim() || []));
  if (filled.size > MAX_AT_ONCE) throw new Refusal(TOO_MANY);
  const names = new Set<string>();
  for (const line of filled) {
    for await (const name of namesOnLine(db, line)) {
      if (names.add(name).size > MAX_AT_ONCE) throw new Refusal(TOO_MANY);
    }
  }
  if (names.size === 0) throw new Refusal('Name at least one person.');
  const ids: string[] = [];
  for (const name of names) {
    const id = await meantUserId(db, name);
    if (id === undefined) throw noSuchUser(name);
    ids.push(id);
  }
  return ids;
}

async function describe(request: SignedInRequest): Promise<ActionForm> {
  const { db } = request.services;
  const { fields } = request;
  const people = fields.get('people') ?? (await chosenIn(request))?.join('\n');
  const role = fields.get('role') ?? asked(request, 'role') ?? '';
  const change = fields.get('change') === 'take' ? 'take' : 'give';
  const roles = (await listRoles(db)).map(({ name }) => name).filter((name) => !isBuiltInRole(name));
  const changes: [string, string][] = [
    ['give', 'Give the role'],
    ['take', 'Take the role away'],
  ];
  return {
    section: '/admin/users',
    title: 'Give or take a role',
    text: 'It changes all of these people, or nobody. Built-in roles are given on the page of each user.',
    obstacle: people === undefined ? `${TOO_MANY} Narrow the search.` : undefined,
    controls: [
      textArea({
        name: 'people',
        label: 'People',
        value: people ?? '',
        hint: 'Usernames, addresses or ids, apart by lines, commas or semicolons. Name <address> works too.',
      }),
      select({ name: 'role', label: 'Role', value: role, options: optionsOf(roles, 'Choose a role') }),
      select({ name: 'change', label: 'Change', value: change, options: changes }),
    ],
    button: 'Apply to all',
    back: '/admin/users',
    done: change === 'give' ? 'given' : 'taken',
    act: async () => changeRoleOfMany(db, change, role, await idsOf(db, people ?? '')),
    after: () => `/admin/users?${new URLSearchParams({ role })}`,
  };
}

export function addBulkRoles(gate: AdminGate): void {
  addActionForm(gate, BULK_ROLES, describe);
}

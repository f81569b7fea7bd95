import type { AttributeChange } from '../../core/users/attributes.ts';
import { updateUser } from '../../core/users/changes.ts';
import { checkName } from '../../core/users/names/syntax.ts';
import { objectionOf } from '../../platform/refusal.ts';
import { backLink, confirmAt, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, type Visit } from '../../web/account/gate.ts';
import { type Field, form } from '../../web/pages/forms.ts';

const ROUTE = '/account/profile';

/** Standard claims that apps only display. None is a URL, which an app might fetch or link to. */
const HARMLESS = [
  { name: 'name', label: 'Full name', autocomplete: 'name' },
  { name: 'given_name', label: 'Given name', autocomplete: 'given-name' },
  { name: 'family_name', label: 'Family name', autocomplete: 'family-name' },
  { name: 'nickname', label: 'Nickname', autocomplete: 'nickname' },
];

/** An API may go by a claim that the config names, so that one is the operator's to set. */
function editableFields({ parts, user }: Visit): Field[] {
  return HARMLESS.filter(({ name }) => !parts.config.claims.has(name)).map((field) => {
    const value = user.attributes[field.name];
    return { ...field, optional: true, value: typeof value === 'string' ? value : '' };
  });
}

function show(visit: Visit, fields = editableFields(visit)): void {
  const editable = fields.length > 0;
  showAccountPage(visit, {
    title: 'Profile',
    intro: editable ? 'Apps that may see your profile use these names.' : 'Your administrator manages your profile.',
    content: editable
      ? [form({ ...formAt(visit, ROUTE), fields, button: 'Save' }), backLink(visit, 'Cancel')]
      : [backLink(visit)],
  });
}

async function save(visit: Visit): Promise<void> {
  const changes: AttributeChange[] = [];
  const typed = editableFields(visit).map((field): Field => {
    const value = visit.fields.get(field.name)?.trim();
    if (value === undefined || value === field.value) return field;
    changes.push([field.name, value]);
    return { ...field, value, error: value === '' ? undefined : objectionOf(() => checkName('A name', value)) };
  });
  if (typed.some(({ error }) => error)) return show(visit, typed);
  if (changes.length > 0) await updateUser(visit.parts.db, visit.user.id, { attributes: changes });
  confirmAt(visit, '/account', 'profile');
}

export function addProfilePage(gate: Gate): void {
  gate.add(ROUTE, { get: show, post: save });
}

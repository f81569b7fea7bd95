import { ATTRIBUTES_LIMIT, type AttributeChange, AttributesTooLarge } from '../../core/users/attributes.ts';
import { updateUser } from '../../core/users/changes.ts';
import { checkName } from '../../core/users/names/syntax.ts';
import { languagesOf } from '../../platform/config/messages.ts';
import { objectionOf } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import { backLink, confirmAt, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, type SignedInRequest } from '../../web/account/gate.ts';
import { type Field, form } from '../../web/pages/blocks.ts';
import { chooseLanguage } from '../../web/pages/languages.ts';

const ROUTE = '/account/profile';

/** Standard claims that apps only display. None is a URL, which an app might fetch or link to. */
const HARMLESS = [
  { name: 'name', label: 'profile.name', autocomplete: 'name' },
  { name: 'given_name', label: 'profile.given_name', autocomplete: 'given-name' },
  { name: 'family_name', label: 'profile.family_name', autocomplete: 'family-name' },
  { name: 'nickname', label: 'profile.nickname', autocomplete: 'nickname' },
] as const;

/** An API may go by a claim that the config names, so that one is the operator's to set. */
function editableFields({ services, user }: SignedInRequest): Field[] {
  const names = HARMLESS.filter(({ name }) => !services.config.claims.has(name)).map((field) => {
    const value = user.attributes[field.name];
    return { ...field, label: text(field.label), optional: true, value: typeof value === 'string' ? value : '' };
  });
  const languages = languagesOf(services.config);
  if (languages.offered.length === 1 || services.config.claims.has('locale')) return names;
  const options = languages.offered.map(({ tag, name }): [string, string] => [tag, name]);
  const language: Field = {
    name: 'locale',
    label: text('footer.language'),
    autocomplete: 'language',
    value: languages.find([user.attributes.locale])?.tag ?? '',
    options: [['', text('profile.any_language')], ...options],
  };
  return [...names, language];
}

function show(request: SignedInRequest, fields = editableFields(request)): void {
  const editable = fields.length > 0;
  showAccountPage(request, 'profile', { editable }, [
    editable && form({ ...formAt(request, ROUTE), fields, button: text('action.save') }),
    backLink(request, editable ? 'action.cancel' : 'account.back'),
  ]);
}

async function save(request: SignedInRequest): Promise<void> {
  const changes: AttributeChange[] = [];
  const typed = editableFields(request).map((field): Field => {
    const value = request.fields.get(field.name)?.trim();
    if (value === undefined || value === field.value) return field;
    if (field.options?.every(([option]) => option !== value)) return field;
    changes.push([field.name, value]);
    return { ...field, value, error: value === '' ? undefined : objectionOf(() => checkName('personal', value)) };
  });
  if (typed.some(({ error }) => error)) return show(request, typed);
  try {
    if (changes.length > 0) await updateUser(request.services.db, request.user.id, { attributes: changes });
  } catch (failure) {
    if (!(failure instanceof AttributesTooLarge)) throw failure;
    const error = text('refused.body_too_large', { limit: ATTRIBUTES_LIMIT });
    const changed = new Set(changes.map(([name]) => name));
    return show(
      request,
      typed.map((field) => (changed.has(field.name) ? { ...field, error } : field)),
    );
  }
  // It would outweigh what was just saved.
  if (changes.some(([name]) => name === 'locale')) chooseLanguage(request.services.config, request.ctx, undefined);
  confirmAt(request, '/account', 'profile');
}

export function addProfilePage(gate: Gate): void {
  gate.add(ROUTE, { get: show, post: save });
}

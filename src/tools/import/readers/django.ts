import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import type { Notes } from './notes.ts';
import { plainUser, withFullName } from './plain.ts';
import { RoleIds } from './role-ids.ts';
import { itemsOf, Row, readRows, type Table } from './row.ts';

/** The devices of django-otp and django-two-factor-auth, and those of django-allauth. */
const SECOND_FACTOR = /^(otp_\w+|two_factor\w*|phonenumber)\.\w*device$|^mfa\.authenticator$/;

export function isDjango(sample: Row): boolean {
  return sample.has('model') && sample.has('fields');
}

/** Goes through the dumps twice, as a group may stand after its users. */
export async function* readDjango(tables: Table[], notes: Notes): AsyncGenerator<Item> {
  const groups = new RoleIds();
  const withFactor = new Set<string>();
  let users = 0;

  const readOther = (entry: Row): Item[] => {
    const { model, fields } = partsOf(entry);
    if (isUser(model, fields)) {
      users++;
      return [];
    }
    if (model !== 'auth.group') {
      if (SECOND_FACTOR.test(model) && fields.flag('confirmed') !== false) withFactor.add(String(fields.value('user')));
      notes.add(entry.place.file, 'Models other than users and groups are not carried over.');
      return [];
    }
    const name = fields.text('name');
    if (name === undefined) throw new Refusal('The group has no name.');
    const id = entry.text('pk');
    if (id !== undefined) groups.define(id, name);
    notes.leftOver(fields);
    return [{ ...entry.place, role: { name, includes: [] } }];
  };

  const roleOf = (group: unknown): string => {
    const name = Array.isArray(group) ? group[0] : groups.nameOf(String(group));
    if (typeof name === 'string') return name;
    throw new Refusal(`The group ${quoted(String(group))} is not in the dump. Run dumpdata with auth.group too.`);
  };

  const readUser = (entry: Row): Item[] => {
    const { model, fields } = partsOf(entry);
    if (!isUser(model, fields)) return [];
    const { file } = entry.place;
    const user = plainUser(fields, notes);
    const password = fields.text('password');
    user.id = entry.text('pk');
    user.passwordHash = password?.startsWith('!') ? undefined : password;
    user.roles = [...new Set(fields.list('groups').map(roleOf))];
    user.attributes = withFullName(user.attributes);
    user.hadSecondFactor = withFactor.has(user.id ?? '') || withFactor.has(user.username);
    if (user.id === undefined) notes.add(file, 'Users get new ids, as the dump was made with --natural-primary.');
    if (fields.flag('issuperuser')) notes.add(file, 'is_superuser is not carried over. Give those users a role.');
    if (fields.flag('isstaff')) notes.add(file, 'is_staff is not carried over. Give those users a role.');
    notes.leftOver(fields);
    return [{ ...entry.place, user }];
  };

  // An entry that cannot be taken apart fails in both rounds, and is reported in the first.
  const broken = new Set<string>();
  const nameOf = ({ file, line, where }: Row['place']) => `${file} ${line} ${where}`;
  for await (const item of readRows(tables, readOther)) {
    if ('fault' in item) broken.add(nameOf(item));
    yield item;
  }
  groups.refuseClash();
  if (tables[0] && users === 0) throw new Refusal(`${tables[0].file} is a Django dump without users. Dump auth.user.`);
  for (const table of tables) {
    for await (const entry of table.rows()) {
      if (entry instanceof Row && !broken.has(nameOf(entry.place))) yield* itemsOf(entry, readUser);
    }
  }
}

function partsOf(entry: Row): { model: string; fields: Row } {
  return { model: entry.text('model')?.toLowerCase() ?? '', fields: Row.of(entry.place, entry.object('fields')) };
}

/** A project's own user model has the two fields of AbstractBaseUser. django-simple-history keeps copies of it. */
function isUser(model: string, fields: Row): boolean {
  return model === 'auth.user' || (fields.has('password') && fields.has('lastlogin') && !fields.has('historydate'));
}

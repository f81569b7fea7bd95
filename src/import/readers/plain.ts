import { Refusal } from '../../refusal.ts';
import { quoted } from '../../users/names.ts';
import type { ImportedUser, Item } from '../record.ts';
import type { Notes } from './notes.ts';
import { profileOf } from './profile.ts';
import { itemsOf, type Row, type Table } from './row.ts';
import { standingOf } from './standing.ts';

const USERNAME = ['username', 'login'];
const EMAIL = ['email', 'emailaddress', 'mail'];

export function isPlain(sample: Row): boolean {
  return sample.has(...USERNAME, ...EMAIL) || isRoleLine(sample);
}

/** How `users export` writes a role. */
function isRoleLine(row: Row): boolean {
  return row.has('role') && row.has('includes') && !row.has(...USERNAME, ...EMAIL);
}

export async function* readPlain(tables: Table[], notes: Notes): AsyncGenerator<Item> {
  const read = (row: Row): Item[] => {
    if (isRoleLine(row))
      return [{ ...row.place, role: { name: row.text('role') ?? '', includes: row.names('includes') } }];
    const user = plainUser(row, notes);
    notes.leftOver(row);
    return [{ ...row.place, user }];
  };
  for (const table of tables) for await (const row of table.rows()) for (const item of itemsOf(row, read)) yield item;
}

/** The columns that `users export` writes, and what other tables call them. */
export function plainUser(row: Row, notes: Notes, lastResortName?: string): ImportedUser {
  const email = row.text(...EMAIL);
  const username = row.exact(...USERNAME) ?? email ?? lastResortName;
  if (username === undefined) throw new Refusal('There is neither a username nor an e-mail address.');
  const id = row.exact('id', 'userid', 'sub');
  // As pandas writes a column of whole numbers. It would become a `sub` that no app knows.
  if (id && /^\d+\.0$/.test(id))
    throw new Refusal(`The id ${quoted(id)} has become a decimal. Export the column as text.`);
  const any = (keys: string[]) => keys.map((key) => row.flag(key)).includes(true);
  return {
    id,
    username,
    email,
    emailVerified: any(['emailverified', 'emailconfirmed']),
    ...standingOf(row, notes),
    roles: row.names(row.has('roles') ? 'roles' : 'role'),
    attributes: { ...row.object('attributes'), ...profileOf(row) },
    passwordHash: row.text('passwordhash'),
    hadSecondFactor: any(['secondfactor', 'hadsecondfactor', 'twofactorenabled']),
  };
}

import { keyOf } from './row.ts';

/** What a column says about whether its user may sign in. */
export type Meaning =
  /** A flag that keeps them out, or the time since which they are: `banned`, `deleted_at`. */
  | 'barred'
  /** A flag that lets them in: `accountEnabled`. */
  | 'allowed'
  | 'barredUntil'
  | 'allowedUntil'
  | 'status'
  /** A status, or part of a postal address. */
  | 'state'
  /** ASP.NET Identity's end of a lockout. */
  | 'lockout'
  /** Active Directory's bits. */
  | 'control'
  /** Samba's letters. */
  | 'letters';

const anyOf = (words: string) => `(?:${words.trim().split(/\s+/).join('|')})`;

/** The words for keeping someone out, as they stand in names of columns and in their values. */
const BARRED = anyOf(`disabled? block(?:ed)? ban(?:ned)? suspend(?:ed)? suspension deleted? deletion del removed
  removal deactivated? deactivation inactive inactivated lock(?:ed)?(?:out)? archived? terminated expired revoked frozen
  closed trashed discarded destroyed erased purged anonymi[sz]ed deprovisioned offboarded blacklist(?:ed)? blocklisted barred
  denied rejected retired spam(?:mer)? gesperrt deaktiviert gelöscht inaktiv inactif désactivé bloqué inactivo bloqueado`);
export const ALLOWED = anyOf('enabled? active activated approved allowed valid aktiv actif activo ativo attivo actief');

/** Words that leave a name about the account as a whole. With any other, as in `TwoFactorEnabled`, it is about a part. */
const ABOUT = `${anyOf(`is has was been b f fl flag flg user usr account acct acc login logon signin access member employee
  employment inet record row admin ldap ad ns ds pwp msds soft hard marked markedfor as permanently perma temporarily temp
  currently globally`)}*`;
const WHEN = anyOf('at on since from date time datetime timestamp ts dt utc when');
const END = anyOf('until till til to through thru ends? expires? expiry expiration');
const STATUS = anyOf('status state standing statut estado');

const named = (pattern: string) => new RegExp(`^${ABOUT}(?:${pattern})${ABOUT}$`, 'u');

/** The first that fits counts. */
const MEANINGS: [RegExp, Meaning][] = [
  [/^lockoutend(date)?(utc)?$/, 'lockout'],
  [/^(msds)?useraccountcontrol(computed)?$|^uac$/, 'control'],
  [/^sambaacctflags$/, 'letters'],
  [/^state$/, 'state'],
  [named(`(?:expired|leave|left|pwdend)${WHEN}+`), 'allowedUntil'],
  [named(`${BARRED}${END}${WHEN}*`), 'barredUntil'],
  [named(`${WHEN}*${BARRED}(?:${WHEN}*|${STATUS}|yn|ind|byadmin|credentials?)`), 'barred'],
  [
    named(`(?:not?|non|un)${ALLOWED}|(?:no|cannot|deny|prohibit)(?:login|signin)|pwdaccountlockedtime|hasleft`),
    'barred',
  ],
  [
    named(`${ALLOWED}(?:${STATUS}|yn|ind)?|no[nt]${BARRED}|(?:can|may|allow|allowedto)(?:login|logon|signin)`),
    'allowed',
  ],
  [named(`(?:${ALLOWED}${END}|(?:shadow|krbprincipal)?expir(?:es?|y|ation)|termination)${WHEN}*`), 'allowedUntil'],
  [named(`(?:new|activation|approval|moderation|registration|lifecycle)?${STATUS}(?:id|code|name|c)?`), 'status'],
];

/** Each row has the same few names. The bounds are for a file whose rows do not. */
const MAX_REMEMBERED = 1000;
const MAX_NAME_LENGTH = 64;
const remembered = new Map<string, Meaning | undefined>();

export function meaningOf(name: string): Meaning | undefined {
  if (name.length > MAX_NAME_LENGTH) return undefined;
  if (remembered.has(name)) return remembered.get(name);
  // Without a table's name before it, or a remark after it: `u.banned`, `Status [READ ONLY]`.
  const bare = name.normalize('NFKC').replace(/^(u|users|app_metadata)\.|(?<=\p{L}[\s_-]*)[[(].*[\])]\s*$/giu, '');
  const keys = [name, bare].map(keyOf);
  const meaning = MEANINGS.find(([pattern]) => keys.some((key) => pattern.test(key)))?.[1];
  if (remembered.size < MAX_REMEMBERED) remembered.set(name, meaning);
  return meaning;
}

/** `bannedByAdmin` and `BANNED_BY_ADMIN` have the same words. */
export function wordsOf(text: string): string[] {
  const spaced = text.normalize('NFKC').replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2');
  return spaced.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}

const BARRED_WORD = new RegExp(`^${BARRED}$`, 'u');

export const isBarredWord = (word: string): boolean => BARRED_WORD.test(word);

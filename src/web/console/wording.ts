import { isOwnClient, OWN_CLIENT } from '../../core/clients/own-client.ts';
import { clientIdOfSite } from '../../core/clients/sites.ts';
import { may, type Staff } from '../../core/users/staff.ts';
import type { Config } from '../../platform/config/types.ts';

/** A client's id, unless it is one that Grantor made up for its own pages or for a site. */
export function appLabel({ sites }: Pick<Config, 'sites'>, clientId: string): string {
  if (!isOwnClient(clientId)) return clientId;
  if (clientId === OWN_CLIENT) return 'the account pages or console';
  return sites.find((site) => clientIdOfSite(site) === clientId)?.name ?? 'a removed site';
}

/** What a supporter does in place of a command. */
const WITHOUT_A_TERMINAL: [RegExp, string][] = [
  [/run `grantor users set-password [^`]*`/i, 'send them a reset link from their page'],
  [/run `grantor users unlock [^`]*`/i, 'unlock them on their page'],
  [/run `grantor users enable [^`]*`/i, 'ask an admin to enable them'],
  [/run `grantor users update [^`]* --email [^`]*`/i, 'ask an admin to set their address'],
  [/run `grantor users add-role \S+ ([^`]*)`/i, 'ask an admin to give them the role $1'],
  [/give it in the console or with `grantor users add-role \S+ ([^`]*)`/, 'ask an admin to give them $1'],
  [/run `grantor users delete [^`]*`/, 'delete the account'],
  [/See `grantor users list`, or `grantor users add`/, 'Search for them under Users, or ask an admin to add them'],
  [/`grantor users sign-out`/, 'ending all sessions'],
  [/`grantor users show`/, 'their page'],
  [/`grantor users unlock`/, 'unlocking them here'],
  [/`grantor users enable`/, 'enabling them here'],
  [/`grantor audit`/, 'the audit trail'],
  [/`grantor explain` takes the old one on standard input/, 'the Explain page takes the old one'],
];

/** Advice is written for whoever runs the server. A supporter has the console alone. */
export function adviceFor(staff: Staff, fix: string): string {
  if (may(staff, 'manage') || !fix.includes('`grantor ')) return fix;
  return fix
    .split(/(?<=\.) (?=[A-Z`])/)
    .map((sentence) => WITHOUT_A_TERMINAL.reduce((text, [command, words]) => text.replace(command, words), sentence))
    .map((sentence) => (sentence.includes('`grantor ') ? 'An admin can look into it further.' : sentence))
    .map((sentence) => sentence.charAt(0).toUpperCase() + sentence.slice(1))
    .join(' ');
}

import { STANDARD_SCOPES } from '../../../platform/config/built-ins.ts';
import { HASH_PREFIX, hashedForm } from '../../../platform/config/secrets.ts';
import type { GrantType } from '../../../platform/config/types.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { TEMPLATE } from './file.ts';

/** A value that the config takes from the environment. */
export class Reference {
  variable: string;
  readonly fallback: string | undefined;

  constructor(variable: string, fallback?: string) {
    if (!/^[A-Za-z_]\w*$/.test(variable)) throw new Refusal('Its variable needs a name of letters, digits and _.');
    this.variable = variable;
    this.fallback = fallback;
  }

  toJSON(): string {
    return `\${${this.variable}${this.fallback ? `:-${this.fallback}` : ''}}`;
  }
}

/** An item of `clients`, as the file has it. */
export interface Entry {
  client_id: string | Reference;
  client_name?: string;
  client_secret?: string | string[] | Reference;
  client_secret_hash?: string;
  jwks?: string;
  jwks_uri?: string;
  application_type?: 'native';
  grant_types: GrantType[];
  redirect_uris?: string[];
  post_logout_redirect_uris?: string[];
  backchannel_logout_uri?: string;
  allowed_origins?: string[];
  scope?: string[];
  consent?: boolean;
  require_roles?: string[];
  require_pkce?: boolean;
  dpop_bound_access_tokens?: boolean;
  require_pushed_authorization_requests?: boolean;
  access_ttl?: string;
  roles?: string[];
}

export interface Note {
  /** Unset for a note on the whole file. */
  client_id?: string;
  /** `weaker`: the entry lets in what the old server kept out. `todo`: the app needs more. `dropped`: no equivalent. */
  kind: 'weaker' | 'todo' | 'dropped';
  message: string;
}

/** What a reader makes of one product's files. */
export interface Reading {
  drafts: Draft[];
  notes: Note[];
}

/** No secret is known to have this hash, so the client stays confidential and shut. */
const NO_SECRET = HASH_PREFIX + '0'.repeat(64);

/** The secret itself where the file would read it back as it is, and else its hash. */
export function writtenSecret(secret: string): string {
  const isPlain = /^[ -~]+$/.test(secret) && secret === secret.trim() && !/^sha256:|\$\{/i.test(secret);
  return isPlain ? secret : hashedForm(secret);
}

/** One client on its way in. */
export class Draft {
  readonly entry: Entry = { client_id: '', grant_types: [] };
  readonly notes: Note[] = [];
  /** Why it is not printed. */
  leftOut: string | undefined;

  /** A refusal from `fill` leaves this client out, and no other. */
  constructor(fill: (draft: Draft) => void) {
    try {
      fill(this);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.leftOut = error.message;
    }
  }

  get id(): string {
    const { client_id } = this.entry;
    return typeof client_id === 'string' ? client_id : client_id.toJSON();
  }

  get isPublic(): boolean {
    const { client_secret, client_secret_hash, jwks, jwks_uri } = this.entry;
    return !(client_secret || client_secret_hash || jwks || jwks_uri);
  }

  note(kind: Note['kind'], message: string): void {
    this.notes.push({ client_id: this.id, kind, message });
  }

  noteUnread(what: string, keys: string[]): void {
    // A slip in a flow map makes a key of a secret, which seldom looks like a setting's name.
    const names = keys.map((key) => (/^[A-Za-z][A-Za-z._-]{0,70}\d?[A-Za-z._-]*$/.test(key) ? key : '(an odd key)'));
    if (names.length > 0) this.note('dropped', `These ${what} have no equivalent: ${names.join(', ')}.`);
  }

  setSecret(secret: string | undefined): void {
    if (secret === undefined) this.lacksSecret('The file has no secret for it');
    else if (secret.includes(TEMPLATE)) this.lacksSecret('A template fills in its secret');
    else this.entry.client_secret = writtenSecret(secret);
  }

  lacksSecret(why: string): void {
    const name = this.id.toUpperCase().replace(/[^A-Z\d]+/g, '_');
    this.entry.client_secret = new Reference(`CLIENT_SECRET_${name}`, NO_SECRET);
    this.note(
      'todo',
      `${why}. No secret works until you set the variable in client_secret, or write the secret there.`,
    );
  }

  setScopes(scopes: string[]): void {
    this.entry.scope = [...new Set(['openid', ...scopes.filter((scope) => STANDARD_SCOPES.has(scope))])];
    const others = scopes.filter((scope) => !STANDARD_SCOPES.has(scope));
    if (others.length === 0) return;
    this.note('todo', `Define these scopes under apis or claims, and add them to scope: ${others.join(', ')}.`);
  }

  /** For a limit on who gets in that roles cannot say. Nobody has the role yet, so the limit is not lost. */
  closeBehindRole(limit: string): void {
    const role = `${this.id.replace(/^\$\{(\w+)\}$/, '$1')}-users`;
    this.entry.require_roles = [role];
    this.note('todo', `${limit}, which has no equivalent. Nobody can sign in until you give them the role ${role}.`);
  }

  signedWithSecret(): void {
    this.note('todo', 'Grantor takes no client_secret_jwt. Have the app send the secret itself.');
  }

  neededSecondFactor(setting: string): void {
    this.note(
      'weaker',
      `${setting} asked for a second factor. Grantor asks by role, not by client: ` +
        'give this client require_roles, and list those roles in accounts.require_mfa_for_roles.',
    );
  }
}

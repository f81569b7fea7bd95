import type { IncomingMessage } from 'node:http';
import type { Trust } from '../../platform/certificates/trust.ts';
import type { Config } from '../../platform/config/types.ts';
import type { KeyStore } from '../keys/table.ts';
import type { PasswordRefusal } from '../users/sign-in.ts';
import type { Note } from '../warnings/warnings.ts';

declare module '../../platform/config/types.ts' {
  interface Config {
    /** In the file's order. */
    upstreams: Upstream[];
  }
}

/** An entry of `upstreams`, as far as all types share it. Only its connector reads the other keys. */
export interface Upstream<Kind extends Connector = Connector> {
  id: string;
  /** For the audit trail. What it can do is asked of `connector`. */
  type: string;
  name: string;
  /** By group. */
  roles: Map<string, string[]>;
  trust_email: boolean;
  sign_in_every?: number;
  domains: string[];
  /** Set if it provisions its people by SCIM. */
  scim_token?: string;
  scim_match?: ScimMatch;
  connector: Kind;
}

/** Which attribute of a SCIM User equals which claim of their sign-in. */
export interface ScimMatch {
  attribute: 'externalId' | 'userName' | 'emails';
  claim: string;
}

export type Connector = ByPassword | ByRedirect | ByRequest;
export type PasswordUpstream = Upstream<ByPassword>;
export type RedirectUpstream = Upstream<ByRedirect>;
export type RequestUpstream = Upstream<ByRequest>;

/** What an upstream says of someone who has signed in there. */
export interface Identity {
  subject: string;
  username?: string;
  email?: string;
  /** Undefined if it does not say. */
  emailVerified?: boolean;
  attributes: Record<string, unknown>;
  groups: string[];
  /** Its claims or attributes as they were sent, by name, for `scim_match`. They are not stored. */
  claims?: Record<string, unknown>;
  /** Where one issuer speaks for many organizations: the one that this person belongs to. */
  tenant?: string;
  /** When they signed in there, if an earlier sign-in was asked for and taken. */
  authTime?: number;
}

/** The providers whose button has their own colours and mark. */
export type ButtonLook = 'google' | 'microsoft' | 'github' | 'gitlab' | 'apple';

interface Abilities {
  /** Of its button on the sign-in page. Unset: a plain one. */
  look?: ButtonLook;
  recheck?: Recheck;
  /** For `plan`: the settings that decide what subject a person has, by key. One that is left out is not compared. */
  subjectSettings?: Record<string, string | undefined>;
  /** How its group names compare. Unset: exactly. */
  groupKey?(group: string): string;
  /** The attributes that it can send. Unset: a person's names. */
  attributes?: string[];
  /** Anyone can get an account there with any address, so `trust_email` does not apply. */
  anyoneCanJoin?: boolean;
  /** Set for a preset that lets in everyone with an account at `host`. `key` would limit it, if anything can. */
  unlimited?: { host: string; key?: string };
  /** It sends a person's names at their first sign-in only, so those that a user has stay. */
  namesOnce?: boolean;
  /** Set if it turns some tenants away. Null stands for a link that has recorded none. */
  admitsTenant?(tenant: string | null): boolean;
  /** Set if it has several tenants: the roles that the people of one can be given. */
  rolesOfTenant?(tenant: string | null): string[];
  warnings?: Note[];
  /** For `doctor`. It throws a `Failure` if no sign-in could begin, and else gives what deserves a look. */
  examine?(): Promise<Pick<Note, 'message' | 'advice'>[]>;
}

/** For an upstream that can be asked about someone who is not there. */
export interface Recheck {
  /** How long an answer stands. */
  seconds: number;
  /** Undefined if the account is deleted or disabled. */
  lookUp(link: { subject: string; name: string | null }, signal: AbortSignal): Promise<Identity | undefined>;
}

/** It is sent the password that was typed here. Whatever its methods throw counts as an outage. */
export interface ByPassword extends Abilities {
  kind: 'password';
  /** False if it may take spellings of a name that `nameKey` tells apart, which then share one allowance of guesses. */
  exactNames: boolean;
  /** Whether a user becomes local at their first sign-in. */
  migrate: boolean;
  check(name: string, password: string, signal: AbortSignal): Promise<Identity | PasswordRefusal>;
  directory?: Directory;
}

/** For an upstream that can be asked about a name without its password. */
export interface Directory {
  /** Those of the names that would find someone at a sign-in. */
  findNames(names: string[], signal: AbortSignal): Promise<string[]>;
  /** Whether `plainName` is worth asking. */
  mayHaveDomain(name: string): boolean;
  plainName(name: string, signal: AbortSignal): Promise<PlainName | undefined>;
  /** The one person who has this name, which somebody else has vouched for. */
  findPerson(name: EntryName, signal: AbortSignal): Promise<Identity | PasswordRefusal>;
}

/** A Kerberos principal with its realm, or a value that one of these attributes has whole, in any letter case. */
export type EntryName = { principal: string } | { attributes: string[]; value: string };

/** What `name@domain` or `DOMAIN\name` stands for. */
export interface PlainName {
  /** One that `check` takes. */
  name: string;
  /** False if the domain is the directory's, and it has no such user. */
  exists: boolean;
}

/** The browser is sent there, and comes back with an answer. */
export interface ByRedirect extends Abilities {
  kind: 'redirect';
  /** Gives where to send the browser. `kept` is sealed and stored unread, for `finish`. */
  begin(request: UpstreamRequest): Promise<{ url: string; kept?: Kept }>;
  finish(request: UpstreamRequest, answer: URLSearchParams, kept: Kept): Promise<Identity>;
  /** Set if the answer is a form that the browser posts: the field that has the state. */
  postsStateAs?: 'state' | 'RelayState' | 'wctx';
  /** Whether the upstream can begin a sign-in itself. Such an answer is not read, and leads to a request of ours. */
  mayBeginThere?: boolean;
  /** The XML that describes our side to the upstream. */
  metadata?(own: OwnSide): Promise<string>;
}

export interface Spending {
  /** True for exactly one caller with this id, on any replica, until that time in epoch seconds. */
  spendOnce(id: string, until: number): Promise<boolean>;
}

/** Grantor, as one upstream sees it. */
export interface OwnSide extends Spending {
  callback: string;
  /** Where its metadata is, and so its name in SAML and WS-Federation. */
  metadataUrl: string;
  store: KeyStore;
}

/** The proof comes with a request to us: in a header, or on its connection. */
export interface ByRequest extends Abilities {
  kind: 'request';
  /** The id of an upstream that has a `Directory`. The person is then that one's user. */
  directory?: string;
  /** Set if the proof is a client certificate, for which the browser may have to make a detour. */
  trust?: Trust;
  /** Whether a login from this address tries it before the form is shown. Unset: none does. */
  isAutomatic?(ip: string): boolean;
  /** Undefined if the request has no proof and none can be asked for. A bad proof is thrown, as by `finish`. */
  identify(req: IncomingMessage, context: RequestContext): Promise<Presented | Challenge | undefined>;
}

export interface RequestContext extends Spending {
  config: Config;
}

export interface Presented {
  identity: Identity;
  /** What `directory` is asked for, if that is set. */
  entry: EntryName;
  /** A `WWW-Authenticate` value by which the browser can check us in turn. */
  reply?: string;
}

/** A `WWW-Authenticate` value for a 401. */
export interface Challenge {
  challenge: string;
}

export type Kept = Record<string, unknown>;

export interface UpstreamRequest extends OwnSide {
  /** It has to come back with the answer. */
  state: string;
  /** Set if there is a limit to how old the sign-in there may be: the earliest time that will do. */
  freshSince?: number;
  /** That limit in seconds. Unset or 0: it has to be a new sign-in. */
  maxAge?: number;
  /** For `begin`: the name that was typed here, or that the app gave. It proves nothing. */
  loginHint?: string;
}

export function takesPasswords(upstream: Upstream): upstream is PasswordUpstream {
  return upstream.connector.kind === 'password';
}

export function readsRequests(upstream: Upstream): upstream is RequestUpstream {
  return upstream.connector.kind === 'request';
}

/** Those that have a button on the sign-in page, and a step below `/upstream`. */
export function buttonUpstreams({ upstreams }: Config): Upstream[] {
  return upstreams.filter((upstream) => !takesPasswords(upstream));
}

export function redirectUpstreams({ upstreams }: Config): RedirectUpstream[] {
  return upstreams.filter((upstream): upstream is RedirectUpstream => upstream.connector.kind === 'redirect');
}

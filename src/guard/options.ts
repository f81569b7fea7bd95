import type { IncomingMessage } from 'node:http';
import type { Auth } from './auth.ts';
import { HEADER_NAME, isSubnet } from './certificate.ts';
import { isSecure } from './issuer.ts';
import type { FurtherMetadata } from './metadata.ts';
import type { GuardError } from './refusal.ts';
import type { Demands } from './rule.ts';

/** Takes the place of the problem. The status and `WWW-Authenticate` stay. */
export interface Replacement {
  /** A string is sent as it is, and anything else as JSON. */
  body: unknown;
  type?: string;
}

type Awaitable<T> = T | Promise<T>;
export type RefusalHook =
  | ((refusal: GuardError, req: IncomingMessage) => Awaitable<Replacement | undefined>)
  | ((refusal: GuardError, req: IncomingMessage) => void);

export interface GuardOptions {
  issuer: string | readonly string[];
  /** The API's `id`. */
  audience: string;
  /** With `clientSecret`, makes the guard introspect each token. */
  clientId?: string;
  clientSecret?: string;
  /** How long to reuse an introspection's answer. */
  cacheSeconds?: number;
  /** The API's origin as callers know it, with any path that a proxy strips. DPoP proofs are held to it. */
  publicUrl?: string;
  /** Where a proxy that ends TLS puts the caller's certificate, as URL-encoded PEM. It needs `trustedProxies`. */
  certificateHeader?: string;
  /** The addresses or CIDR ranges whose `certificateHeader` is believed. */
  trustedProxies?: readonly string[];
  /** Allows an issuer on plain HTTP that is not on loopback. */
  allowInsecureHttp?: boolean;
  /** Serves the API's RFC 9728 metadata, and names it in refusals. An object has further members for it. */
  resourceMetadata?: boolean | FurtherMetadata;
  onRefusal?: RefusalHook;
}

export interface Rule extends Demands {
  /** Runs last, and must give `true`. There is no `req` in `verify`. */
  check?: (auth: Auth, req: IncomingMessage | undefined) => Awaitable<boolean>;
  /** Lets in a request that has no token. One that has a token is checked as usual. */
  optional?: boolean;
}

export interface UpgradeRule extends Rule {
  /** Also takes the token from `?access_token=`, where logs may keep it. */
  query?: boolean;
}

type Kind = [description: string, fits: (value: unknown) => boolean];

const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';
const isUrl = (value: unknown): boolean => isText(value) && /^https?:\/\/[^?#@\s]+$/.test(value) && URL.canParse(value);
const isScope = (value: unknown): boolean => isText(value) && !/\s/.test(value);
const isFilled = (value: unknown, fits: Kind[1]): boolean =>
  Array.isArray(value) && value.length > 0 && value.every(fits);

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const TEXT: Kind = ['a string that is not empty', isText];
const FLAG: Kind = ['true or false', (value) => typeof value === 'boolean'];
const FUNCTION: Kind = ['a function', (value) => typeof value === 'function'];

const OPTIONS: Record<keyof GuardOptions, Kind> = {
  issuer: ['an http(s) URL or a list of them', (value) => isUrl(value) || isFilled(value, isUrl)],
  audience: TEXT,
  clientId: TEXT,
  clientSecret: TEXT,
  cacheSeconds: ['a number, 0 or more', (value) => typeof value === 'number' && value >= 0 && value < Infinity],
  publicUrl: ['an http(s) URL', isUrl],
  certificateHeader: ["a header's name", (value) => isText(value) && HEADER_NAME.test(value)],
  trustedProxies: ['a list of IP addresses or CIDR ranges', (value) => isFilled(value, isSubnet)],
  allowInsecureHttp: FLAG,
  resourceMetadata: ['true, false or an object', (value) => typeof value === 'boolean' || isObject(value)],
  onRefusal: FUNCTION,
};

const RULE: Record<keyof Rule, Kind> = {
  scopes: ['a list of scopes, one in each string', (value) => Array.isArray(value) && value.every(isScope)],
  roles: ['a list of at least one role', (value) => isFilled(value, isText)],
  user: FLAG,
  check: FUNCTION,
  optional: FLAG,
};

function fail(message: string): never {
  throw new TypeError(`grantor/guard: ${message}`);
}

/** The `strict` names may not be `undefined`, as a misspelt constant would then open a route. */
function checkShape(given: unknown, kinds: Record<string, Kind>, strict: string[] = []): void {
  if (!isObject(given)) fail('options must be an object');
  for (const [name, value] of Object.entries(given)) {
    const kind = Object.hasOwn(kinds, name) ? kinds[name] : undefined;
    if (!kind) fail(`unknown option "${name}". The options are ${Object.keys(kinds).join(', ')}`);
    const [description, fits] = kind;
    if ((value !== undefined || strict.includes(name)) && !fits(value)) fail(`${name} must be ${description}`);
  }
}

export function checkOptions(options: GuardOptions): void {
  // With both unset in the environment, an API that must see revocations would quietly verify offline.
  checkShape(options, OPTIONS, ['clientId', 'clientSecret']);
  const { issuer, audience, clientId, clientSecret, cacheSeconds, allowInsecureHttp } = options;
  if (!issuer) fail('issuer is required');
  if (!audience) fail("audience is required: it is the API's id");
  if (!clientId !== !clientSecret) fail('clientId and clientSecret go together');
  if (!options.certificateHeader !== !options.trustedProxies) fail('certificateHeader and trustedProxies go together');
  if (cacheSeconds && !clientId) fail('cacheSeconds is for introspection, which needs clientId and clientSecret');
  const plain = [issuer].flat().find((url) => !isSecure(url));
  if (plain && !allowInsecureHttp) fail(`the issuer ${plain} needs https, or allowInsecureHttp`);
  checkMetadata(options);
}

function checkMetadata({ resourceMetadata, audience }: GuardOptions): void {
  if (!resourceMetadata) return;
  if (!/^https?:\/\/[^#\s]+$/.test(audience) || !URL.canParse(audience)) {
    fail('resourceMetadata needs an audience that is the http(s) URL at which clients call the API');
  }
  if (resourceMetadata === true) return;
  const { resource = audience, scopes_supported: scopes = [] } = resourceMetadata;
  if (resource !== audience) fail('resourceMetadata.resource is always the audience');
  const [description, fits] = RULE.scopes;
  if (!fits(scopes)) fail(`resourceMetadata.scopes_supported must be ${description}`);
}

const DEMANDS = ['scopes', 'roles', 'user', 'check'];

export function checkRule(rule: Rule): void {
  checkShape(rule, RULE, DEMANDS);
}

export function checkUpgradeRule(rule: UpgradeRule): void {
  checkShape(rule, { ...RULE, query: FLAG }, DEMANDS);
}

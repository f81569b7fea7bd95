import type { Identity, UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { firstOf } from '../../../../platform/text/wording.ts';
import type { Assertion, Attribute } from './assertion.ts';
import { BadXml, NO_SUBJECT } from './causes.ts';
import type { AssertionUpstream } from './config.ts';

const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';
const ADFS1 = 'http://schemas.xmlsoap.org/claims';
const MICROSOFT = 'http://schemas.microsoft.com/ws/2008/06/identity/claims';

// The names of AD FS and Entra ID, the OIDs of Shibboleth and Keycloak, and the plain names of Okta. The best is first.
const USERNAME = [
  ...[`${WS}/upn`, `${ADFS1}/UPN`, 'urn:oid:0.9.2342.19200300.100.1.1', 'urn:oid:1.3.6.1.4.1.5923.1.1.1.6'],
  ...['username', 'uid', 'login', 'upn', 'eduPersonPrincipalName', `${WS}/name`],
];
const EMAIL = [
  ...[
    `${WS}/emailaddress`,
    `${ADFS1}/EmailAddress`,
    'urn:oid:0.9.2342.19200300.100.1.3',
    'urn:oid:1.2.840.113549.1.9.1',
  ],
  ...['email', 'mail', 'emailAddress'],
];
const PROFILE = {
  name: [
    ...['http://schemas.microsoft.com/identity/claims/displayname', 'urn:oid:2.16.840.1.113730.3.1.241', 'displayName'],
    ...[`${ADFS1}/CommonName`, 'urn:oid:2.5.4.3', 'cn', 'name'],
  ],
  given_name: [`${WS}/givenname`, 'urn:oid:2.5.4.42', 'givenName', 'firstName', 'given_name', 'first_name'],
  family_name: [`${WS}/surname`, 'urn:oid:2.5.4.4', 'sn', 'surname', 'lastName', 'family_name', 'last_name'],
};
const GROUPS = [
  ...[`${ADFS1}/Group`, `${MICROSOFT}/groups`, `${MICROSOFT}/role`, 'urn:oid:1.3.6.1.4.1.5923.1.5.1.1'],
  ...['urn:oid:1.2.840.113556.1.2.102', 'groups', 'memberOf', 'isMemberOf', 'member'],
];

const valuesOf = (attributes: Attribute[]): string[] => [...new Set(attributes.flatMap(({ values }) => values))];

/** SAML 1.1 has no plain names, so providers put them below the namespace of AD FS 1. */
function usual(attributes: Attribute[], names: string[]): string[] {
  return names.flatMap((name) => {
    const spellings = [name, `${ADFS1}/${name}`].map((one) => one.toLowerCase());
    return valuesOf(attributes.filter((one) => spellings.includes(one.name.toLowerCase())));
  });
}

/** By the names that the config may use: the full one, and the friendly name or the end of a URI if only one has it. */
function byName(attributes: Attribute[]): Map<string, string[]> {
  const [full, short] = [new Map<string, Attribute[]>(), new Map<string, Attribute[]>()];
  const add = (to: typeof full, name: string, attribute: Attribute) =>
    to.set(name, [...(to.get(name) ?? []), attribute]);
  for (const attribute of attributes) {
    const { name, friendlyName } = attribute;
    add(full, name, attribute);
    for (const alias of [friendlyName, name.split('/').at(-1)]) if (alias) add(short, alias, attribute);
  }
  const clear = [...short].filter(([, found]) => new Set(found.map(({ name }) => name)).size === 1);
  return new Map([...clear, ...full].map(([name, found]) => [name, valuesOf(found)]));
}

/** It leaves room for the words around it in the 500 characters that are kept of a refusal. */
const MAX_FAULT = 380;

/** Whole names only. If the full ones do not all fit, the ends of URIs stand for them where the config takes those. */
function namesWithin(room: number, attributes: Attribute[], named: Map<string, string[]>): string {
  const full = [...new Set(attributes.map(({ name }) => name))];
  const taken = new Set(full);
  const short = full.map((name) => {
    const end = name.slice(name.lastIndexOf('/') + 1);
    return named.has(end) && !taken.has(end) ? end : name;
  });
  const fitting = (names: string[]): string[] => {
    let left = room;
    return names.flatMap((name) => {
      const quoted = JSON.stringify(name);
      if (quoted.length + 2 > left) return [];
      left -= quoted.length + 2;
      return [quoted];
    });
  };
  const names = fitting(fitting(full).length === full.length ? full : short);
  return firstOf(names, names.length, full.length) || 'none';
}

function subjectOf({ subject_attribute: name }: AssertionUpstream, assertion: Assertion, named: Map<string, string[]>) {
  const { nameId, attributes } = assertion;
  const refuse = (fault: string): never => {
    const sent = namesWithin(MAX_FAULT - fault.length, attributes, named);
    throw new BadXml(NO_SUBJECT, `${fault}; its attributes are ${sent}`);
  };
  if (name !== undefined) {
    const [value, another] = named.get(name) ?? [];
    return value && !another ? value : refuse(`the assertion needs exactly one value of ${name}`);
  }
  if (!nameId?.value.trim()) return refuse('the assertion has no NameID');
  return isTransient(nameId.format) ? refuse('the NameID is transient, and so differs at each sign-in') : nameId.value;
}

function isTransient(format: string): boolean {
  return format.endsWith(':transient') || format === 'urn:mace:shibboleth:1.0:nameIdentifier';
}

export function identityOf(upstream: AssertionUpstream, assertion: Assertion, request: UpstreamRequest): Identity {
  const { attributes, nameId, authTime } = assertion;
  const named = byName(attributes);
  const first = (names: string[]): string | undefined => usual(attributes, names)[0];
  const isReadable = nameId && !isTransient(nameId.format) && !nameId.format.endsWith(':persistent');
  const { groups_attribute: groups } = upstream;
  return {
    subject: subjectOf(upstream, assertion, named),
    username: first(USERNAME) ?? (isReadable ? nameId.value : undefined),
    email: first(EMAIL) ?? (/[:/]emailAddress$/i.test(nameId?.format ?? '') ? nameId?.value : undefined),
    attributes: Object.fromEntries(
      Object.entries(PROFILE).flatMap(([claim, names]) => {
        const value = first(names);
        return value ? [[claim, value]] : [];
      }),
    ),
    groups: groups === undefined ? usual(attributes, GROUPS) : (named.get(groups) ?? []),
    claims: Object.fromEntries(named),
    authTime: request.maxAge ? authTime : undefined,
  };
}

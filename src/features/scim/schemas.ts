/** RFC 7643 7. What is left out has the RFC's default. */
export interface Attribute {
  name: string;
  /** `custom` is an attribute of an extension that Grantor does not know, which is kept as it is. */
  type: 'string' | 'boolean' | 'dateTime' | 'reference' | 'binary' | 'complex' | 'custom';
  multiValued?: boolean;
  required?: boolean;
  caseExact?: boolean;
  mutability?: 'readOnly' | 'writeOnly' | 'immutable';
  returned?: 'always' | 'never';
  uniqueness?: 'server';
  referenceTypes?: string[];
  canonicalValues?: string[];
  subAttributes?: Attribute[];
}

export interface Schema {
  id: string;
  name: string;
  attributes: Attribute[];
}

export interface ResourceType {
  name: 'User' | 'Group';
  endpoint: 'Users' | 'Groups';
  schema: Schema;
  extensions: Schema[];
  /** All that a resource has at its top, where an extension is one complex attribute named by its URN. */
  attributes: Attribute[];
}

export type Resource = Record<string, unknown>;

const string = (name: string, more?: Partial<Attribute>): Attribute => ({ name, type: 'string', ...more });
const strings = (names: string): Attribute[] => names.split(' ').map((name) => string(name));
const reference = (name: string, to: string): Attribute => ({
  name,
  type: 'reference',
  caseExact: true,
  referenceTypes: [to],
});
const primary: Attribute = { name: 'primary', type: 'boolean' };

function complex(name: string, subAttributes: Attribute[], more?: Partial<Attribute>): Attribute {
  return { name, type: 'complex', subAttributes, ...more };
}

const readOnly = (attribute: Attribute): Attribute => ({
  ...attribute,
  mutability: 'readOnly',
  subAttributes: attribute.subAttributes?.map(readOnly),
});

const many = (name: string, subAttributes: Attribute[]): Attribute =>
  complex(name, subAttributes, { multiValued: true });
const typed = (name: string, value = string('value')): Attribute =>
  many(name, [value, ...strings('display type'), primary]);
const id = string('value', { caseExact: true });

const COMMON: Attribute[] = [
  readOnly(string('id', { caseExact: true, returned: 'always' })),
  readOnly(string('schemas', { multiValued: true, returned: 'always' })),
  string('externalId', { caseExact: true }),
  readOnly(
    complex('meta', [
      ...strings('resourceType location version'),
      { name: 'created', type: 'dateTime' },
      { name: 'lastModified', type: 'dateTime' },
    ]),
  ),
];

const USER: Schema = {
  id: 'urn:ietf:params:scim:schemas:core:2.0:User',
  name: 'User',
  attributes: [
    string('userName', { required: true, uniqueness: 'server' }),
    complex('name', strings('formatted familyName givenName middleName honorificPrefix honorificSuffix')),
    ...strings('displayName nickName title userType preferredLanguage locale timezone'),
    reference('profileUrl', 'external'),
    { name: 'active', type: 'boolean' },
    string('password', { mutability: 'writeOnly', returned: 'never' }),
    ...['emails', 'phoneNumbers', 'ims', 'entitlements', 'roles'].map((name) => typed(name)),
    typed('photos', reference('value', 'external')),
    typed('x509Certificates', { name: 'value', type: 'binary', caseExact: true }),
    many('addresses', [...strings('formatted streetAddress locality region postalCode country type'), primary]),
    readOnly(many('groups', [id, reference('$ref', 'Group'), ...strings('display type')])),
  ],
};

const ENTERPRISE_USER: Schema = {
  id: 'urn:ietf:params:scim:schemas:extension:enterprise:2.0:User',
  name: 'EnterpriseUser',
  attributes: [
    ...strings('employeeNumber costCenter organization division department'),
    complex('manager', [id, reference('$ref', 'User'), string('displayName')]),
  ],
};

export const MEMBERS = many('members', [
  { ...id, mutability: 'immutable' },
  { ...reference('$ref', 'User'), mutability: 'immutable' },
  string('type', { mutability: 'immutable', canonicalValues: ['User'] }),
  string('display'),
]);

const GROUP: Schema = {
  id: 'urn:ietf:params:scim:schemas:core:2.0:Group',
  name: 'Group',
  attributes: [string('displayName', { required: true, uniqueness: 'server' }), MEMBERS],
};

function resourceType(name: ResourceType['name'], schema: Schema, extensions: Schema[]): ResourceType {
  const attributes = [...COMMON, ...schema.attributes, ...extensions.map((one) => complex(one.id, one.attributes))];
  return { name, endpoint: `${name}s`, schema, extensions, attributes };
}

export const USERS = resourceType('User', USER, [ENTERPRISE_USER]);
export const GROUPS = resourceType('Group', GROUP, []);

export const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export function attributeNamed(among: Attribute[] | undefined, name: string): Attribute | undefined {
  return among?.find((attribute) => isSameName(attribute.name, name));
}

/** The key under which an object has this attribute, in any letter case (RFC 7643 2.1). */
export function keyIn(holder: Resource, name: string): string {
  return Object.hasOwn(holder, name) ? name : (Object.keys(holder).find((key) => isSameName(key, name)) ?? name);
}

export function valueIn(holder: Resource, name: string): unknown {
  const key = keyIn(holder, name);
  return Object.hasOwn(holder, key) ? holder[key] : undefined;
}

const NAME = /^[a-z$][\w$-]{0,127}$/i;
const CUSTOM_URN = /^urn:[\w.:-]{1,255}$/i;

export function childOf(parent: Attribute, name: string): Attribute | undefined {
  if (parent.type !== 'custom') return attributeNamed(parent.subAttributes, name);
  return NAME.test(name) ? { name, type: 'custom' } : undefined;
}

/** The attributes that lead to `[URN:]name[.subAttribute]`. `whole` takes an unknown URN for an extension's own. */
export function resolvePath(type: ResourceType, text: string, whole = false): Attribute[] | undefined {
  const top = attributeNamed(type.attributes, text);
  if (top) return [top];
  const colon = text.lastIndexOf(':');
  const urn = text.slice(0, Math.max(colon, 0));
  const [first = '', ...rest] = text.slice(colon + 1).split('.');
  let path: (Attribute | undefined)[];
  if (colon < 0 || isSameName(urn, type.schema.id)) {
    // Entra ID names `manager` without its extension.
    const holder = type.attributes.find((one) => one.name.includes(':') && childOf(one, first));
    path = holder ? [holder, childOf(holder, first)] : [attributeNamed(type.attributes, first)];
  } else {
    const known = attributeNamed(type.attributes, urn);
    if (!known && (!CUSTOM_URN.test(text) || /^urn:ietf:params:scim:(api|schemas:core):/i.test(text))) return undefined;
    if (!known && whole) return [{ name: text, type: 'custom' }];
    const holder: Attribute = known ?? { name: urn, type: 'custom' };
    path = urn.includes(':') ? [holder, childOf(holder, first)] : [undefined];
  }
  if (rest.length > 1) return undefined;
  const parent = path.at(-1);
  path.push(...rest.map((name) => parent && childOf(parent, name)));
  return path.every((step) => step !== undefined) ? path : undefined;
}

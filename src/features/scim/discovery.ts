import { MAX_PAGE } from './reading.ts';
import { type Attribute, GROUPS, type Resource, USERS } from './schemas.ts';

const CORE = 'urn:ietf:params:scim:schemas:core:2.0';
const TYPES = [USERS, GROUPS];

function document(resourceType: string, location: string, content: Resource): Resource {
  return { schemas: [`${CORE}:${resourceType}`], ...content, meta: { resourceType, location } };
}

export function serviceProviderConfig(base: string): Resource {
  return document('ServiceProviderConfig', `${base}/ServiceProviderConfig`, {
    patch: { supported: true },
    bulk: { supported: false, maxOperations: 0, maxPayloadSize: 0 },
    filter: { supported: true, maxResults: MAX_PAGE },
    changePassword: { supported: false },
    sort: { supported: false },
    etag: { supported: false },
    authenticationSchemes: [
      { type: 'oauthbearertoken', name: 'Bearer token', description: "The upstream's scim_token.", primary: true },
    ],
  });
}

export function resourceTypes(base: string): Resource[] {
  return TYPES.map(({ name, endpoint, schema, extensions }) =>
    document('ResourceType', `${base}/ResourceTypes/${name}`, {
      id: name,
      name,
      endpoint: `/${endpoint}`,
      schema: schema.id,
      schemaExtensions: extensions.map(({ id }) => ({ schema: id, required: false })),
    }),
  );
}

function described(attribute: Attribute): Resource {
  return {
    multiValued: false,
    required: false,
    caseExact: false,
    mutability: 'readWrite',
    returned: 'default',
    uniqueness: 'none',
    ...attribute,
    subAttributes: attribute.subAttributes?.map(described),
  };
}

export function schemas(base: string): Resource[] {
  return TYPES.flatMap(({ schema, extensions }) => [schema, ...extensions]).map(({ id, name, attributes }) =>
    document('Schema', `${base}/Schemas/${id}`, { id, name, attributes: attributes.map(described) }),
  );
}

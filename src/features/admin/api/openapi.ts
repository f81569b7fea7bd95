import { z } from 'zod';
import type { Right } from '../../../core/users/staff.ts';
import { ADMIN_API } from '../../../platform/config/built-ins.ts';
import { OTHER_BODY } from '../../../platform/http/body.ts';
import { PROBLEM_TYPE } from '../../../platform/http/failure.ts';
import { urlOf } from '../../../platform/http/issuer.ts';
import type { Operation } from '../../../web/api/operation.ts';
import { scopesFor } from './admit.ts';
import { BASE } from './paths.ts';

const WHO: Record<Right, string> = {
  view: 'Open to supporters too.',
  help: 'Open to supporters too, unless the user is an admin or a supporter.',
  manage: 'Not open to supporters.',
};

const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  request_id: z.string(),
  errors: z
    .array(z.object({ in: z.enum(['path', 'query', 'body']), field: z.string(), detail: z.string() }))
    .optional(),
});

export function openApiDocument(issuer: string, operations: Operation[]): object {
  const paths: Record<string, object> = {};
  for (const operation of operations) {
    paths[operation.path] = { ...paths[operation.path], [operation.method.toLowerCase()]: describe(operation) };
  }
  const scopes = Object.fromEntries([...ADMIN_API.scopes].map(([name, { description }]) => [name, description]));
  const [authorizationUrl, tokenUrl] = [urlOf(issuer, '/authorize'), urlOf(issuer, '/token')];
  const flows = { clientCredentials: { tokenUrl, scopes }, authorizationCode: { authorizationUrl, tokenUrl, scopes } };
  return {
    openapi: '3.1.0',
    info: { title: 'Grantor admin API', version: '1' },
    servers: [{ url: urlOf(issuer, BASE) }],
    paths,
    components: {
      schemas: { Problem: jsonSchema(problem) },
      securitySchemes: { token: { type: 'oauth2', description: `An access token for ${ADMIN_API.id}.`, flows } },
    },
  };
}

function describe({ id, summary, method, path, schemas, answer, status, conflict, needs }: Operation): object {
  const body = jsonSchema(schemas.body);
  const takesBody = Object.keys(schemas.body.shape).length > 0;
  const problems = {
    400: 'The request is not valid. `errors` names the fields at fault.',
    401: 'There is no active access token for this API.',
    403: 'The token lacks the scope, or its user or client does not have the right to this.',
    ...(path.includes('{') && { 404: 'What the path names does not exist.' }),
    ...(conflict && { 409: conflict }),
    ...(takesBody && { 413: `The body is over ${OTHER_BODY.name}.`, 415: 'The body is not application/json.' }),
    503: 'A store cannot be reached, or the server is busy. See `Retry-After`.',
  };
  const content = { [PROBLEM_TYPE]: { schema: { $ref: '#/components/schemas/Problem' } } };
  return {
    operationId: id,
    summary,
    description: WHO[needs],
    tags: [path.split('/')[1]],
    security: scopesFor(method).map((scope) => ({ token: [scope] })),
    parameters: [...parameters('path', schemas.path), ...parameters('query', schemas.query)],
    ...(takesBody && { requestBody: { required: Boolean(body.required), content: asJson(body) } }),
    responses: {
      [status]: { description: 'Done.', ...(answer && { content: asJson(jsonSchema(answer)) }) },
      ...Object.fromEntries(Object.entries(problems).map(([code, description]) => [code, { description, content }])),
    },
  };
}

function parameters(place: 'path' | 'query', fields: z.ZodObject): object[] {
  const { properties = {}, required = [] } = jsonSchema(fields);
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema,
  }));
}

function asJson(schema: object): object {
  return { 'application/json': { schema } };
}

function jsonSchema(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema, ...described } = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema: target }) {
      if (zodSchema instanceof z.ZodDate) Object.assign(target, { type: 'string', format: 'date-time' });
    },
  });
  return described;
}

import { z } from 'zod';
import type { Services } from '../../core/services.ts';
import { checkName, isStorable } from '../../core/users/names/syntax.ts';
import type { Right, Staff } from '../../core/users/staff.ts';
import { objectionOf } from '../../platform/refusal.ts';
import { type Fault, InvalidFields } from './problems.ts';

type Shape = z.ZodRawShape;
type Fields<S extends Shape> = z.output<z.ZodObject<S, z.core.$strict>>;

type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

interface About {
  /** The `operationId`. */
  id: string;
  summary: string;
  /** When it answers 409. */
  conflict?: string;
  /** Unset: `view` for a GET, and else `manage`. With `help`, `run` has to check whom it is done to. */
  needs?: Right;
}

interface Declaration<P extends Shape, Q extends Shape, B extends Shape, A extends z.ZodType> extends About {
  /** The path is below /admin/api, with `{name}` for each of `params`. */
  route: [Method, path: string];
  params?: P;
  query?: Q;
  body?: B;
  /** In place of `body`, where `run` checks what was `sent` itself. It is only for the OpenAPI document. */
  describedBody?: z.ZodObject;
  /** Only its fields are sent, whatever else `run` gives. Without it the status is 204. */
  answer?: A;
  /** The path of what it made. With it the status is 201. */
  created?: (answer: z.output<A>) => string;
  run(
    services: Services,
    input: { params: Fields<P>; query: Fields<Q>; body: Fields<B>; sent: unknown; staff: Staff },
  ): Promise<z.input<A>>;
}

type Input = Record<Fault['in'], unknown>;

/** One method on one path. The validation and the OpenAPI document both come from its schemas. */
export interface Operation extends About {
  method: Method;
  needs: Right;
  path: string;
  schemas: Record<Fault['in'], z.ZodObject>;
  answer: z.ZodType | undefined;
  status: 200 | 201 | 204;
  call(services: Services, input: Input, staff: Staff): Promise<{ answer?: unknown; location?: string }>;
}

export function operation<P extends Shape, Q extends Shape, B extends Shape, A extends z.ZodType = z.ZodVoid>(
  declaration: Declaration<P, Q, B, A>,
): Operation {
  const { route, params, query, body, describedBody, answer, created, run, ...about } = declaration;
  const schemas = { path: only(params), query: only(query), body: only(body) };
  return {
    ...about,
    needs: about.needs ?? (route[0] === 'GET' ? 'view' : 'manage'),
    method: route[0],
    path: route[1],
    schemas: { ...schemas, body: describedBody ?? schemas.body },
    answer,
    status: created ? 201 : answer ? 200 : 204,
    async call(services, input, staff) {
      const result = await run(services, {
        params: parse('path', schemas.path, input),
        query: parse('query', schemas.query, input),
        body: parse('body', schemas.body, describedBody ? { ...input, body: {} } : input),
        sent: input.body,
        staff,
      });
      if (!answer) return {};
      const shown = answer.parse(result);
      return { answer: shown, location: created?.(shown) };
    },
  };
}

/** An operation that declares no fields takes none. */
function only<S extends Shape>(shape: S | undefined): z.ZodObject<S, z.core.$strict> {
  return z.strictObject(Object.assign({}, shape));
}

function parse<S extends z.ZodType>(place: Fault['in'], schema: S, input: Input): z.output<S> {
  const parsed = schema.safeParse(input[place]);
  if (parsed.success) return parsed.data;
  const fault = (path: PropertyKey[], detail: string): Fault => ({ in: place, field: path.join('.'), detail });
  throw new InvalidFields(
    parsed.error.issues.flatMap((issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => fault([...issue.path, key], 'There is no such field.'))
        : fault(issue.path, issue.message),
    ),
  );
}

/** Far more than anybody needs, and few enough to check quickly. */
const MAX_ROLES = 1000;

export const text = z.string().refine(isStorable, 'This cannot hold NUL or broken Unicode.');

/** Text under one of the rules that the commands apply too. */
export function checkedText(check: (value: string) => void): z.ZodString {
  return z.string().superRefine((value, ctx) => {
    const objection = objectionOf(() => check(value));
    if (objection) ctx.addIssue(objection);
  });
}

export const roleName = checkedText((name) => checkName('role', name));
export const roleNames = z.array(roleName).max(MAX_ROLES);
export const userId = { id: z.string().describe("The user's id, which is the `sub` of their tokens.") };
export const texts = z.array(z.string());
export const dateOrNull = z.date().nullable();

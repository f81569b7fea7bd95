import type { Context } from 'koa';
import { isTooShort } from '../../core/users/passwords.ts';
import type { Cause } from '../../platform/cause.ts';
import type { Config } from '../../platform/config/types.ts';
import type { ShowFailure } from '../../platform/http/answers.ts';
import { readForm } from '../../platform/http/body.ts';
import { Failure } from '../../platform/http/failure.ts';
import { InvalidFields, readJson } from '../../web/api/problems.ts';
import { INVALID_MODEL } from './causes.ts';

/** A field's text by its name in the template, and empty if it was left out. */
export type Model = (name: string) => string;

/** A field's message is under `model.<Field>`, and what ASP.NET Identity itself refuses is under the empty key. */
export type Faults = Record<string, string | string[] | undefined>;

export class InvalidModel extends Failure {
  readonly state: Record<string, string[]>;

  constructor(faults: Faults, cause?: Cause) {
    const found = Object.entries(faults).flatMap(([key, message]) => (message ? [{ key, message }] : []));
    const reason = `invalid: ${found.map(({ key }) => key || 'the account').join(', ')}`;
    super(400, 'invalid_request', cause ?? INVALID_MODEL({ reason }), { message: 'The request is invalid.' });
    this.state = Object.fromEntries(found.map(({ key, message }) => [key, [message].flat()]));
  }
}

export function refuseFaults(faults: Faults): void {
  if (Object.values(faults).some(Boolean)) throw new InvalidModel(faults);
}

/** Web API's `HttpError`. */
export const showHttpError: ShowFailure = (ctx, failure) => {
  ctx.type = 'json';
  ctx.body = { Message: failure.message, ModelState: failure instanceof InvalidModel ? failure.state : undefined };
};

async function readFields(ctx: Context): Promise<[string, unknown][]> {
  if (ctx.is('urlencoded')) return [...(await readForm(ctx))];
  try {
    const body = await readJson(ctx);
    if (typeof body === 'object' && body !== null) return Object.entries(body);
  } catch (error) {
    if (!(error instanceof InvalidFields)) throw error;
  }
  throw new InvalidModel({ model: 'The body must be a JSON object or a form.' });
}

export async function readModel(ctx: Context): Promise<Model> {
  const fields = new Map((await readFields(ctx)).map(([name, value]) => [name.toLowerCase(), value]));
  return (name) => {
    const value = fields.get(name.toLowerCase()) ?? '';
    if (typeof value === 'object') throw new InvalidModel({ [`model.${name}`]: `The ${name} field must be text.` });
    return String(value);
  };
}

/** `label` is the field's display name in the template. */
export function required(value: string, label: string): string | undefined {
  return value === '' ? `The ${label} field is required.` : undefined;
}

export function lengthFault(config: Config, password: string, label: string): string | undefined {
  const tooShort = `The ${label} must be at least ${config.passwords.min_length} characters long.`;
  return required(password, label) ?? (isTooShort(config, password) ? tooShort : undefined);
}

import type { Identity } from '../../../../core/upstreams/connector.ts';
import { isMapping } from '../../../../platform/config/cursor.ts';
import { MIB } from '../../../../platform/config/files.ts';
import { fetchOutside } from '../../../../platform/http/outgoing.ts';
import type { HttpUpstream } from './index.ts';

const NO = new Set([401, 403, 404]);

export async function askSystem(
  { url, token }: HttpUpstream,
  username: string,
  password: string,
  signal: AbortSignal,
): Promise<Identity | undefined> {
  const headers = new Headers({ 'Content-Type': 'application/json', Accept: 'application/json' });
  if (token) headers.set('Authorization', `Bearer ${token}`);
  const body = JSON.stringify({ username, password });
  const response = await fetchOutside(url, { method: 'POST', headers, body, signal });
  if (response.status === 200) return identityFrom(await readJson(response), username);
  await response.body?.cancel();
  if (NO.has(response.status)) return undefined;
  throw new Error(`it answered with status ${response.status}`);
}

async function readJson({ body }: Response): Promise<unknown> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > MIB) throw new Error('its answer is over the limit of 1 MiB');
    chunks.push(chunk);
  }
  try {
    return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
  } catch {
    // The parser's message quotes the text, which may echo the password.
    throw new Error('its answer is not JSON');
  }
}

/** A number too large to be exact could be another user's id. */
function textOf(value: unknown): string | undefined {
  if (Number.isSafeInteger(value)) return String(value);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** The id is required, so that a 200 with `{"ok":false}` signs nobody in. */
function identityFrom(answer: unknown, typed: string): Identity {
  const subject = isMapping(answer) && textOf(answer.id ?? answer.sub);
  if (!subject) throw new Error('its answer is not a JSON object with "id" or "sub"');
  return {
    subject,
    username: textOf(answer.username) ?? typed,
    email: textOf(answer.email),
    emailVerified: (answer.email_verified ?? undefined) === undefined ? undefined : answer.email_verified === true,
    attributes: {
      name: textOf(answer.name),
      given_name: textOf(answer.given_name),
      family_name: textOf(answer.family_name),
    },
    groups: [answer.groups, answer.roles].flat().flatMap((group) => textOf(group) ?? []),
  };
}

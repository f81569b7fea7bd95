import { digest } from '../../platform/store/sealing.ts';
import type { LoginRequest } from '../../web/login/steps.ts';
import { isOrigin, markOrigin } from '../../web/mailed-links/mailed-link.ts';
import type { Ticket } from './code.ts';

/** Longer than a code lasts, so that a late one is told so, and a new one can be asked for. */
const KEEP_SECONDS = 3600;

/** A login's latest request for a code. It is kept for any name, so that the pages do not tell who has an account. */
export interface Asked {
  name: string;
  remember: boolean;
  /** Unset if nothing was mailed. */
  ticket?: Ticket;
}

const keyOf = ({ login }: LoginRequest): string => `mail-code:${digest(login.id).toString('base64url')}`;

/** Sealed, because people type their password where the name goes. */
export function keepAsked(step: LoginRequest, asked: Asked): Promise<void> {
  const { services, ctx } = step;
  const kept = JSON.stringify({ ...asked, ...markOrigin({ services, ctx }) });
  return services.shortLived.set(keyOf(step), services.sealer.seal(kept, keyOf(step)), KEEP_SECONDS);
}

/** Only for the login and the browser that asked. */
export async function findAsked(step: LoginRequest): Promise<Asked | undefined> {
  const { shortLived, sealer } = step.services;
  const sealed = await shortLived.get(keyOf(step));
  const plain = sealed && sealer.open(sealed, keyOf(step));
  if (!plain) return undefined;
  const { browser, ...asked }: Asked & { browser: string } = JSON.parse(plain.toString());
  return isOrigin(step, { browser }) ? asked : undefined;
}

export async function forgetAsked(step: LoginRequest): Promise<void> {
  await step.services.shortLived.take(keyOf(step));
}

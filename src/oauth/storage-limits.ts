import { Provider } from 'oidc-provider';
import type { Services } from '../core/services.ts';
import type { Reservation } from '../platform/http/capacity.ts';
import { exchangeOf, siteOf } from '../platform/http/exchange.ts';
import { ProtocolFailure } from '../platform/http/failure.ts';
import { PARAMETERS_TOO_LARGE } from './causes.ts';
import { authenticating, identifiedClient, isAccountable, stateOf } from './request.ts';

/** A pushed request is stored in base64, which makes this 14 KB. */
const MAX_PARAMS_BYTES = 10 * 1024;
/** A login repeats some parameters, such as `login_hint`. The rest of 16 KB is for what its pages add. */
const MAX_LOGIN_BYTES = 13 * 1024;

/** As it is stored: a control character takes six bytes. */
export const storedBytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(value) ?? '');

/** The refusal is not sent on to the app, since a redirect would have to carry the `state` that is too long. */
export function refuseOversized(params: unknown, login?: unknown): void {
  if (storedBytes(params) > MAX_PARAMS_BYTES || storedBytes(login) > MAX_LOGIN_BYTES) {
    throw new ProtocolFailure(400, 'invalid_request', PARAMETERS_TOO_LARGE({ limit: '10 KiB' }));
  }
}

/** Saves what a client asked for. Anyone can name a public client or be a stranger, so until a grant is shown that takes up room. */
export function keepForClient<T>(
  services: Services,
  stay: Omit<Reservation, 'holder'>,
  save: () => Promise<T>,
): Promise<T> {
  const ctx = Provider.ctx ?? authenticating.getStore();
  if (!ctx) return save();
  const client = identifiedClient(ctx);
  if (stateOf(ctx).live || (client && isAccountable(client))) return save();
  return services.capacity.keep({ ...stay, holder: siteOf(exchangeOf(ctx).ip) }, save);
}

import type { Context, Middleware, Next } from 'koa';
import type { Provider } from 'oidc-provider';
import type { Services } from '../core/services.ts';
import { Failure } from '../platform/http/failure.ts';
import { deviceLoginError } from './device-settings.ts';
import { grantOfDevice } from './device-table.ts';
import { authorizeDevice } from './internals.ts';
import { browserToProvider } from './routes.ts';

/** `login` means that the answer is already a redirect to a page of the login. `refused` is by our rules, not by the user. */
export type DeviceOutcome = 'login' | 'approved' | 'denied' | 'refused' | 'expired';

/** Joins the device pages to the provider's login and consent policy. */
export class DeviceLogins {
  readonly #provider: Provider;
  readonly #services: Services;
  readonly #toProvider: Middleware;

  constructor(provider: Provider, services: Services) {
    this.#provider = provider;
    this.#services = services;
    this.#toProvider = browserToProvider(provider);
  }

  /** For a device that the person has just confirmed. */
  begin(ctx: Context, deviceId: string): Promise<DeviceOutcome> {
    return this.resume(ctx, () =>
      authorizeDevice(this.#provider, ctx, deviceId).catch((error: unknown) => {
        throw deviceLoginError(error);
      }),
    );
  }

  /** After a page of the login. */
  async resume(ctx: Context, next: Next): Promise<DeviceOutcome> {
    try {
      await this.#toProvider(ctx, next);
      return ctx.status === 303 ? 'login' : 'approved';
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (error.code === 'access_denied') return ctx.oidc.entities.Interaction?.result?.error ? 'denied' : 'refused';
      if (error.code !== 'expired') throw error;
      return (await this.#approvedBySameUser(ctx)) ? 'approved' : 'expired';
    }
  }

  /** The second half of a double click comes too late, but it is the one whose answer is shown. */
  async #approvedBySameUser({ oidc }: Context): Promise<boolean> {
    const id = oidc?.entities.DeviceCode?.jti;
    if (!id) return false;
    const live = await grantOfDevice(this.#services.db, id);
    return 'user' in live && live.user.id === oidc.session?.accountId;
  }
}

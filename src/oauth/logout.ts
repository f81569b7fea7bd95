import type { Context } from 'koa';
import type { KoaContextWithOIDC } from 'oidc-provider';
import { registeredUri } from '../core/clients/usage/recorder.ts';
import type { Client } from '../platform/config/types.ts';
import { Failure } from '../platform/http/failure.ts';
import { STALE_LOGOUT_FORM, UNVERIFIABLE_HINT } from './causes.ts';
import { identifiedClient, textParam } from './request.ts';

/** A request to /logout that the provider has checked. */
export interface Logout {
  client: Client | undefined;
  /** Unset if nobody is signed in. */
  session: { userId: string; csrfToken: string } | undefined;
  /** The registered URI that the app asked to be sent to, with its `state`. */
  destination: string | undefined;
  /** The same as the file has it. */
  registered: string | undefined;
  /** The query that asks /logout for the same again. It has no hint, since that is a token. */
  request: string;
}

export function checkedLogout(checked: Context): Logout {
  const ctx = checked as KoaContextWithOIDC;
  const { session } = ctx.oidc;
  const client = identifiedClient(ctx);
  const uri = textParam(ctx, 'post_logout_redirect_uri');
  const state = textParam(ctx, 'state');
  const destination = uri === undefined ? undefined : new URL(uri);
  if (state !== undefined) destination?.searchParams.set('state', state);
  const again = Object.entries({
    client_id: client?.client_id,
    post_logout_redirect_uri: uri,
    state,
    ui_locales: textParam(ctx, 'ui_locales'),
  });
  const request = new URLSearchParams();
  for (const [name, value] of again) if (value !== undefined) request.set(name, value);
  return {
    request: request.toString(),
    client,
    registered: client && uri && registeredUri(client, 'post_logout_redirect_uris', uri),
    session: session?.accountId ? { userId: session.accountId, csrfToken: String(session.state?.secret) } : undefined,
    destination: destination?.href,
  };
}

/** The form is not the session's latest, or the session is over: a second tab, a double click, a page left open. */
export function isStaleForm(error: unknown): error is Failure {
  return error instanceof Failure && error.cause.is(STALE_LOGOUT_FORM);
}

/** The hint may be forged, or just older than our keys. Either way the user can still sign out. */
export function isUnverifiableHint(error: unknown): error is Failure {
  return error instanceof Failure && error.cause.is(UNVERIFIABLE_HINT);
}

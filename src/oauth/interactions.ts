import type { Context, Middleware } from 'koa';
import { type AdapterPayload, errors, type Interaction, type InteractionResults, type Provider } from 'oidc-provider';
import { type Authentication, acrOf, type Proof } from '../core/admission/rules.ts';
import type { Services } from '../core/services.ts';
import type { Terms } from '../core/tokens/consents.ts';
import { endSession, findSessionByCookie } from '../core/tokens/sessions.ts';
import { epochSeconds } from '../platform/clock.ts';
import type { Client } from '../platform/config/types.ts';
import { seeOther } from '../platform/http/answers.ts';
import { digest } from '../platform/store/sealing.ts';
import { keepCookieAfterConsent } from './adapters/sessions.ts';
import { beginPlainLogout } from './internals.ts';
import { forgetSignOut, hasSignedOut, markBrowser } from './login-cookies.ts';
import { PENDING_STEP, SIGN_IN_ANEW, type SignInDetails } from './policy.ts';
import { stateOf } from './request.ts';
import { browserToProvider } from './routes.ts';

export interface ConsentAsk {
  name: 'consent';
  userId: string;
  terms: Terms;
  /** Unset for a device. */
  redirectUri: string | undefined;
}

/** A login in progress, as the pages see it. */
export interface Login {
  id: string;
  client: Client;
  asks: { name: 'sign in'; hint: string; remember: boolean; unmet: boolean; create: boolean } | ConsentAsk;
  /** The upstream that the app asked for. It counts until a page has kept something, so that there is a way back. */
  upstream: string | undefined;
  /** An upstream may be tried that nobody asked for. Like `upstream`, it counts only once. */
  mayBeAutomatic: boolean;
  /** The app wants the user to sign in anew, or to choose who as. */
  needsUserToAct: boolean;
  /** The app asked for one, by `acr_values`. */
  wantsSecondFactor: boolean;
  /** How many seconds old a sign-in may be, if the app has a limit. It holds for a session at an upstream too. */
  maxAge: number | undefined;
  uiLocales: unknown;
  /** The session's user, if the app lets the person choose between that account and another. */
  mayGoOnAs: string | undefined;
  proof: Proof | undefined;
  /** It has ended, and is still here only for the second half of a double click. */
  finished: boolean;
  /** Known only to the browser that was shown the form. */
  csrfToken: string;
  /** The query that asks /authorize for the same again. */
  request: string;
  /** Keeps a proof for the next page. */
  keep(proof: Proof | undefined): Promise<void>;
  /** Each of these sends the browser back to the provider. */
  signedIn(proof: Proof): Promise<void>;
  choseSession(): Promise<void>;
  /** Starts over at the sign-in form, whoever is signed in. */
  switchUser(): Promise<void>;
  consented(): Promise<void>;
  denied(): Promise<void>;
  unmet(): Promise<void>;
}

/** The session of the browser that sent a request. Its user may since have been signed out everywhere. */
export interface BrowserSession extends Authentication {
  uid: string;
  userId: string;
  csrfToken: string;
}

function queryOf(interaction: Interaction): string {
  const { params } = interaction;
  // Pushed parameters stay out of the browser, so only the app can ask again.
  if (!params.redirect_uri || Object(interaction).parJti)
    return `${new URLSearchParams({ client_id: String(params.client_id) })}`;
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(params)) {
    for (const value of [values].flat()) query.append(name, String(value));
  }
  return query.toString();
}

/** What an app can demand that a right password does not settle: a certain user, or a certain `acr`. */
const DEMANDS = ['id_token_hint', 'claims_id_token_sub_value', 'essential_acr', 'essential_acrs'];

/** Any other reason, such as `prompt=login`, asks for more than the session has. */
const SESSION_SUFFICES = [PENDING_STEP, 'essential_acr', 'essential_acrs'];

function maxAgeOf({ params: { prompt, max_age }, prompt: { reasons } }: Interaction): number | undefined {
  if (/\blogin\b/.test(String(prompt)) || reasons.includes(SIGN_IN_ANEW)) return 0;
  return max_age === undefined ? undefined : Number(max_age);
}

function needsUserToAct(interaction: Interaction): boolean {
  return maxAgeOf(interaction) !== undefined || /\bselect_account\b/.test(String(interaction.params.prompt));
}

function proofIn({ prompt }: Interaction, mark: string): Proof | undefined {
  const { proof, browser = mark }: SignInDetails = prompt.details;
  if (browser !== mark) return undefined;
  const usable = proof?.sessionSince === undefined || prompt.reasons.every((one) => SESSION_SUFFICES.includes(one));
  return usable ? proof : undefined;
}

function asksOf({ prompt, params, session, lastSubmission }: Interaction): Login['asks'] {
  if (prompt.name !== 'consent' || !session) {
    // The provider would ask for the password again and again. OIDC Core wants an error for the app.
    const unmet = lastSubmission?.login !== undefined && prompt.reasons.some((reason) => DEMANDS.includes(reason));
    return {
      name: 'sign in',
      hint: String(params.login_hint ?? ''),
      remember: prompt.details.remembered === true,
      unmet,
      create: prompt.name === 'create',
    };
  }
  const list = (value: unknown): string[] => (Array.isArray(value) ? value.map(String) : []);
  const terms = { audiences: list(prompt.details.audiences), scopes: list(prompt.details.scopes) };
  return { name: 'consent', userId: session.accountId, terms, redirectUri: params.redirect_uri?.toString() };
}

/** Joins the login pages to the provider. */
export class Logins {
  /** Hands a request on, and throws a `Failure` if the provider refuses it. */
  readonly toProvider: Middleware;
  readonly #provider: Provider;
  readonly #services: Services;

  constructor(provider: Provider, services: Services) {
    this.toProvider = browserToProvider(provider);
    this.#provider = provider;
    this.#services = services;
    provider.on('interaction.ended', keepCookieAfterConsent);
  }

  /** The login at this URL, if it has not expired and this browser began it. */
  async find(ctx: Context, id: string): Promise<Login | undefined> {
    const interaction = await this.#provider.interactionDetails(ctx.req, ctx.res).catch((error: unknown) => {
      if (!(error instanceof errors.SessionNotFound)) throw error;
    });
    const client = interaction && (await this.#services.clients.find(String(interaction.params.client_id)));
    if (!interaction || !client || interaction.uid !== id) return undefined;

    const finish = async (result: InteractionResults): Promise<void> => {
      interaction.result = result;
      await interaction.persist();
      // The first half of a double click may have used this cookie up.
      ctx.cookies.set(this.#provider.cookieName('resume'), id, {
        path: new URL(interaction.returnTo).pathname,
        sameSite: 'lax',
        signed: true,
        maxAge: (interaction.exp - epochSeconds()) * 1000,
      });
      seeOther(ctx, interaction.returnTo);
    };
    const details: SignInDetails = interaction.prompt.details;
    const browser = markBrowser(this.#services.config, ctx);
    return {
      id,
      client,
      asks: asksOf(interaction),
      wantsSecondFactor: details.wantsSecondFactor ?? false,
      maxAge: maxAgeOf(interaction),
      upstream: details.browser === undefined ? String(interaction.params.upstream ?? '') : undefined,
      mayBeAutomatic: details.browser === undefined && !hasSignedOut(this.#services.config, ctx),
      needsUserToAct: needsUserToAct(interaction),
      uiLocales: interaction.params.ui_locales,
      mayGoOnAs:
        interaction.prompt.name === 'select_account' && maxAgeOf(interaction) !== 0
          ? interaction.session?.accountId
          : undefined,
      proof: proofIn(interaction, browser),
      finished: details.finished ?? false,
      csrfToken: digest(`csrf ${interaction.cid} ${id}`).toString('base64url'),
      request: queryOf(interaction),
      keep: async (proof) => {
        Object.assign(details, { proof, browser });
        interaction.result = undefined;
        await interaction.persist();
      },
      signedIn: async (proof) => {
        const { userId, amr, sessionSince = proof.upstreamAuthTime ?? epochSeconds() } = proof;
        if (await this.#endOtherSession(ctx, userId)) interaction.session = undefined;
        Object.assign(details, { proof, browser });
        forgetSignOut(this.#services.config, ctx);
        const login = { ...proof, accountId: userId, ts: sessionSince, acr: acrOf(amr), browser };
        await finish({ login, select_account: {}, create: {} });
      },
      choseSession: () => finish({ select_account: {} }),
      switchUser: () => {
        const prompts = String(interaction.params.prompt ?? '').split(' ');
        Object.assign(interaction.params, {
          prompt: [...new Set([...prompts, 'login'])].join(' ').trim(),
          login_hint: undefined,
        });
        return finish({ create: {}, [SIGN_IN_ANEW]: true });
      },
      consented: () => finish({ ...interaction.lastSubmission, consent: {} }),
      unmet: () =>
        finish({
          error: 'login_required',
          error_description: 'the sign-in was not by the requested user, or not of the requested acr',
        }),
      denied: () => finish({ error: 'access_denied', error_description: 'the user did not allow access' }),
    };
  }

  /** Lets the browser sign out as if its request to /logout had no parameters. */
  async ignoreLogoutRequest(ctx: Context): Promise<void> {
    ctx.querystring = '';
    stateOf(ctx).error = undefined;
    await this.toProvider(ctx, () => beginPlainLogout(this.#provider, ctx));
  }

  /** The query of a login that this browser cannot go on with, while it is still known. */
  async requestOf(id: string): Promise<string | undefined> {
    const interaction = await this.#provider.Interaction.find(id);
    return interaction && queryOf(interaction);
  }

  async sessionOf(ctx: Context): Promise<BrowserSession | undefined> {
    const cookie = ctx.cookies.get(this.#provider.cookieName('session'), { signed: false });
    const found = cookie ? await findSessionByCookie(this.#services.db, cookie) : undefined;
    if (!found) return undefined;
    const { amr = [], loginTs = 0 }: AdapterPayload = JSON.parse(found.payload);
    const csrfToken = digest(`csrf ${cookie}`).toString('base64url');
    const { uid, userId, userEpoch: epoch, upstream } = found;
    return { uid, userId, epoch, upstream: upstream ?? undefined, amr, authTime: loginTs, csrfToken };
  }

  /** A browser has one user at a time. Left to the provider, the change would take a page that needs JavaScript. */
  async #endOtherSession(ctx: Context, userId: string): Promise<boolean> {
    const session = await this.sessionOf(ctx);
    if (session?.userId === userId) return false;
    if (session) {
      await endSession(this.#services.db, session.uid);
      this.#services.announceSignOut();
    }
    return true;
  }
}

import type { Context } from 'koa';
import { appName } from '../../core/clients/clients.ts';
import { buttonUpstreams, readsRequests, takesPasswords } from '../../core/upstreams/connector.ts';
import { UpstreamUnavailable } from '../../core/upstreams/passwords.ts';
import { upstreamByDomain } from '../../core/users/names/routing.ts';
import { isUsername } from '../../core/users/names/syntax.ts';
import { type PasswordCheck, signInWithPassword } from '../../core/users/sign-in.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { findUserById, type User } from '../../core/users/user.ts';
import { exchangeOf, noteRefusal } from '../../platform/http/exchange.ts';
import { failureFrom } from '../../platform/http/failure.ts';
import type { Database } from '../../platform/store/database.ts';
import { text } from '../../platform/text/catalogue.ts';
import {
  currentPasswordField,
  form,
  linkButton,
  noticeOf,
  paragraph,
  showPage,
  signInNameField,
  stack,
} from '../pages/blocks.ts';
import { showConsent, submitConsent } from './consent.ts';
import { formTo, goTo, type LoginRequest, type LoginRouter, proceed, proofOf, stepUrl } from './steps.ts';

export interface SignInOptions {
  /** Names a user to sign in without asking. Only `grantor dev --as` gives one. */
  signInAs?: (db: Database) => Promise<User | undefined>;
}

interface SignInView {
  username: string;
  remember: boolean;
  error?: string;
  optionError?: string;
  /** Why another way in led back here. */
  notice?: string;
  /** The account that the browser is signed in to, and that the person may go on with. */
  signedInAs?: string;
}

export function showSignIn(step: LoginRequest, view: SignInView): void {
  const { username, remember, error, optionError, notice, signedInAs } = view;
  const { config, sections } = step.services;
  const options = sections.flatMap(({ signIn }) => signIn?.(step, optionError) ?? []);
  const autocomplete = ['username', ...options.flatMap(({ autofill }) => autofill ?? [])].join(' ');
  // Some names lead to an upstream's own page, and need no password here.
  const optional = buttonUpstreams(config).some(({ domains }) => domains.length > 0);
  const hint = optional ? text('sign_in.password_hint') : undefined;
  const fields = [
    signInNameField({ value: username, autocomplete, autofocus: !username && !signedInAs }),
    currentPasswordField({ autofocus: !!username, optional, hint, error }),
  ];
  const checkbox = { name: 'remember', label: text('sign_in.remember'), checked: remember };
  const signIn = form({ ...formTo(step, ''), fields, checkbox, button: text('action.sign_in') });
  const choice =
    signedInAs !== undefined &&
    stack(
      linkButton({ href: stepUrl(step, '/stay'), text: text('sign_in.continue_as', { username: signedInAs }) }),
      paragraph('sign_in.or_another', {}, 'fine'),
    );
  showPage(step, 'sign_in', { app: appName(step.login.client) }, noticeOf(notice), choice, signIn, ...options);
}

/** The name goes along, so that nobody types it twice. A button sends none, since it may be of an account here. */
function goToUpstream(step: LoginRequest, id: string, name: string): void {
  const login_hint = name.trim();
  goTo(step, `/upstream/${id}${isUsername(login_hint) ? `?${new URLSearchParams({ login_hint })}` : ''}`);
}

async function begin(step: LoginRequest, { signInAs }: SignInOptions): Promise<void> {
  const { login } = step;
  if (login.asks.name === 'consent') return showConsent(step, login.asks);
  if (login.asks.unmet) return login.unmet();
  if (login.asks.create && !('existing' in step.ctx.query)) return goTo(step, '/register');
  if (login.proof?.sessionSince !== undefined) return proceed(step, login.proof);
  const user = await signInAs?.(step.services.db);
  if (user) return proceed(step, proofOf(user, [], false));
  // A browser shows a ticket or a certificate by itself, and nothing can tell it to ask first.
  const unasked = buttonUpstreams(step.services.config).filter((it) => !(login.needsUserToAct && readsRequests(it)));
  if (unasked.some(({ id }) => id === login.upstream)) {
    await login.keep(undefined);
    return goToUpstream(step, `${login.upstream}`, login.asks.hint);
  }
  const { ip = '' } = exchangeOf(step.ctx);
  const automatic = unasked.filter(readsRequests).find((it) => it.connector.isAutomatic?.(ip));
  if (automatic && login.mayBeAutomatic) {
    await login.keep(undefined);
    return goTo(step, `/upstream/${automatic.id}?automatic`);
  }
  const current = login.mayGoOnAs ? await findUserById(step.services.db, login.mayGoOnAs) : undefined;
  showSignIn(step, { username: login.asks.hint, remember: login.asks.remember, signedInAs: current?.username });
}

/** Why a password could not be checked, to show beside its field. It sets the status, and rethrows any other error. */
export function uncheckedMessage(ctx: Context, error: unknown): string {
  if (!(error instanceof UpstreamUnavailable)) return throttledMessage(ctx, error);
  const { status, headers } = failureFrom(error, ctx);
  ctx.status = status;
  ctx.set(headers);
  return error.advice;
}

async function submitPassword(step: LoginRequest): Promise<void> {
  const { services, ctx, fields } = step;
  const username = fields.get('username') ?? '';
  const remember = fields.has('remember');
  const home = await upstreamByDomain(services.db, services.config, username);
  if (home && !takesPasswords(home)) return goToUpstream(step, home.id, username);
  exchangeOf(ctx).login = 'attempted';
  let checked: PasswordCheck;
  try {
    checked = await signInWithPassword(services, ctx, { name: username, password: fields.get('password') ?? '' });
  } catch (error) {
    return showSignIn(step, { username, remember, error: uncheckedMessage(ctx, error) });
  }
  if ('user' in checked) return proceed(step, proofOf(checked.user, ['pwd'], remember, checked.upstream));
  noteRefusal(ctx, checked.refused, 'login_failed');
  showSignIn(step, { username, remember, error: checked.refused.message });
}

export function addSignInStep(steps: LoginRouter, options: SignInOptions): void {
  steps.add('', {
    get: (step) => begin(step, options),
    post: (step) => (step.login.asks.name === 'consent' ? submitConsent(step, step.login.asks) : submitPassword(step)),
  });
  // Links will do: another site cannot learn a login's id, and neither link grants what the session does not.
  steps.add('/stay', { get: (step) => (step.login.mayGoOnAs ? step.login.choseSession() : goTo(step, '')) });
  steps.add('/switch', {
    get: async (step) => {
      if (step.login.asks.name === 'consent') return step.login.switchUser();
      await step.login.keep(undefined);
      goTo(step, '');
    },
  });
}

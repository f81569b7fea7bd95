import { observe } from '../../core/audit/trail.ts';
import type { Identity, PasswordUpstream } from '../../core/upstreams/connector.ts';
import { identityByPassword } from '../../core/upstreams/passwords.ts';
import { WRONG_PASSWORD } from '../../core/users/causes.ts';
import { exchangeOf, networkOf, noteRefusal } from '../../platform/http/exchange.ts';
import { text } from '../../platform/text/catalogue.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type SignedInRequest } from '../../web/account/gate.ts';
import { uncheckedMessage } from '../../web/login/sign-in.ts';
import { currentPasswordField, form, signInNameField } from '../../web/pages/blocks.ts';

export function showPasswordForm(request: SignedInRequest, { id, name }: PasswordUpstream, error?: string): void {
  const value = request.fields.get('username') ?? '';
  // With `current-password`, a password manager would fill in the local password, to be sent to the upstream.
  const fields = [
    signInNameField({ label: text('link_password.username', { name }), value, autocomplete: 'off', autofocus: true }),
    currentPasswordField({ label: text('link_password.password', { name }), autocomplete: 'new-password', error }),
  ];
  const ask = form({ ...formAt(request, `/account/links/${id}`), fields, button: text('links.link') });
  showAccountPage(request, 'link_password', { name }, [ask, backLink(request, 'action.cancel')]);
}

/** Undefined if it has shown the form again. */
export async function identityByForm(
  request: SignedInRequest,
  upstream: PasswordUpstream,
): Promise<Identity | undefined> {
  const { services, ctx, user, fields } = request;
  const name = fields.get('username') ?? '';
  // Not the name's own allowance, which a right password there would refill for a local user of the same name.
  const guesser = {
    name,
    upstream: upstream.id,
    bySpelling: !upstream.connector.exactNames,
    network: networkOf(exchangeOf(ctx).ip),
  };
  let message = WRONG_PASSWORD().message;
  try {
    const identity = await services.throttle.guessPassword(
      guesser,
      (away) => identityByPassword(upstream, name, fields.get('password') ?? '', away),
      (found) => found !== undefined,
    );
    if (identity) return identity;
    noteRefusal(ctx, WRONG_PASSWORD(), 'login_failed');
    const details = { method: 'link', upstream: upstream.id, reason: 'wrong_password' };
    observe({ event: 'login.failed', userId: user.id, details });
  } catch (error) {
    message = uncheckedMessage(ctx, error);
  }
  showPasswordForm(request, upstream, message);
  return undefined;
}

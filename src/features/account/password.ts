import { hasPassword } from '../../core/users/details.ts';
import { changeOwnPassword, isOwnPassword } from '../../core/users/own-password.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { Refusal } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { currentPasswordField, form, newPasswordField } from '../../web/pages/blocks.ts';

const ROUTE = '/account/password';
export const PASSWORD_CHANGED = '/account/password/changed';

async function show(request: SignedInRequest, errors: { current?: string; next?: string } = {}): Promise<void> {
  const { db, config } = request.services;
  if (!(await hasPassword(db, request.user.id))) {
    return showAccountPage(request, 'no_password', { elsewhere: !!request.user.upstream }, [backLink(request)]);
  }
  const label = text('password.current');
  const fields = [
    currentPasswordField({ name: 'current_password', label, autofocus: true, error: errors.current }),
    newPasswordField(config, { name: 'new_password', error: errors.next }),
  ];
  const ask = form({
    ...formAt(request, ROUTE),
    account: request.user.username,
    fields,
    button: text('password.button'),
  });
  showAccountPage(request, 'password', {}, [ask, backLink(request, 'action.cancel')]);
}

async function faultInCurrent({ services, ctx, user, fields }: SignedInRequest): Promise<string | undefined> {
  try {
    const right = await isOwnPassword(services, ctx, user, fields.get('current_password') ?? '');
    return right ? undefined : text('password.wrong');
  } catch (error) {
    return throttledMessage(ctx, error);
  }
}

async function change(request: SignedInRequest): Promise<void> {
  const { services, user, fields } = request;
  if (user.upstream !== null) return show(request);
  const current = await faultInCurrent(request);
  if (current) return show(request, { current });
  try {
    await changeOwnPassword(services, user, fields.get('new_password') ?? '');
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return show(request, { next: error.message });
  }
  // Otherwise this browser would share its allowance with whoever knew the old password.
  rememberBrowser(services, request.ctx, { ...user, epoch: user.epoch + 1 });
  redirectTo(request, PASSWORD_CHANGED);
}

export function addPasswordPage(gate: Gate): void {
  gate.add(ROUTE, { get: show, post: change, fresh: true });
}

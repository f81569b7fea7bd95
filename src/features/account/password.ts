import { hasPassword } from '../../core/users/details.ts';
import { changeOwnPassword, isOwnPassword } from '../../core/users/own-password.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { Refusal } from '../../platform/refusal.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { type Field, form } from '../../web/pages/forms.ts';

const ROUTE = '/account/password';
export const PASSWORD_CHANGED = '/account/password/changed';

async function show(request: SignedInRequest, errors: { current?: string; next?: string } = {}): Promise<void> {
  const { db, config } = request.services;
  if (!(await hasPassword(db, request.user.id))) {
    const intro = request.user.upstream
      ? 'Your password belongs to the system that you sign in with. Change it there.'
      : 'This account has no password. Ask your administrator if you need one.';
    return showAccountPage(request, { title: 'Password', intro, content: [backLink(request)] });
  }
  const fields: Field[] = [
    {
      name: 'current_password',
      label: 'Current password',
      type: 'password',
      autocomplete: 'current-password',
      autofocus: true,
      error: errors.current,
    },
    {
      name: 'new_password',
      label: 'New password',
      type: 'password',
      autocomplete: 'new-password',
      hint: `At least ${config.passwords.min_length} characters. A few unrelated words work well.`,
      error: errors.next,
    },
  ];
  showAccountPage(request, {
    title: 'Change your password',
    intro: 'You will be signed out on every device and in every app.',
    content: [form({ ...formAt(request, ROUTE), fields, button: 'Change password' }), backLink(request, 'Cancel')],
  });
}

async function faultInCurrent({ services, ctx, user, fields }: SignedInRequest): Promise<string | undefined> {
  try {
    const right = await isOwnPassword(services, ctx, user, fields.get('current_password') ?? '');
    return right ? undefined : 'That is not your current password.';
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

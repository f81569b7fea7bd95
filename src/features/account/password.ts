import { hasPassword } from '../../core/users/details.ts';
import { changeOwnPassword, isOwnPassword } from '../../core/users/own-password.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { Refusal } from '../../platform/refusal.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type Visit } from '../../web/account/gate.ts';
import { type Field, form } from '../../web/pages/forms.ts';

const ROUTE = '/account/password';
export const PASSWORD_CHANGED = '/account/password/changed';

async function show(visit: Visit, errors: { current?: string; next?: string } = {}): Promise<void> {
  const { db, config } = visit.parts;
  if (!(await hasPassword(db, visit.user.id))) {
    const intro = visit.user.upstream
      ? 'Your password belongs to the system that you sign in with. Change it there.'
      : 'This account has no password. Ask your administrator if you need one.';
    return showAccountPage(visit, { title: 'Password', intro, content: [backLink(visit)] });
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
  showAccountPage(visit, {
    title: 'Change your password',
    intro: 'You will be signed out on every device and in every app.',
    content: [form({ ...formAt(visit, ROUTE), fields, button: 'Change password' }), backLink(visit, 'Cancel')],
  });
}

async function faultInCurrent({ parts, ctx, user, fields }: Visit): Promise<string | undefined> {
  try {
    const right = await isOwnPassword(parts, ctx, user, fields.get('current_password') ?? '');
    return right ? undefined : 'That is not your current password.';
  } catch (error) {
    return throttledMessage(ctx, error);
  }
}

async function change(visit: Visit): Promise<void> {
  const { parts, user, fields } = visit;
  if (user.upstream !== null) return show(visit);
  const current = await faultInCurrent(visit);
  if (current) return show(visit, { current });
  try {
    await changeOwnPassword(parts, user, fields.get('new_password') ?? '');
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return show(visit, { next: error.message });
  }
  // Otherwise this browser would share its allowance with whoever knew the old password.
  rememberBrowser(parts, visit.ctx, { ...user, epoch: user.epoch + 1 });
  redirectTo(visit, PASSWORD_CHANGED);
}

export function addPasswordPage(gate: Gate): void {
  gate.add(ROUTE, { get: show, post: change, fresh: true });
}

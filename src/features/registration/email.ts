import { changeUser } from '../../core/users/changes.ts';
import { requireUserById } from '../../core/users/details.ts';
import { isAddressOf } from '../../core/users/names/holders.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import { setAddress } from '../../core/users/names/writes.ts';
import { ADDRESS_TAKEN, objectionToAddress } from '../../core/users/registration.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { formAt, type Gate, redirectTo, type Visit } from '../../web/account/gate.ts';
import { askToConfirm } from '../../web/mailed-links/confirmation-mail.ts';
import { form } from '../../web/pages/forms.ts';
import { type Link, messagePage } from '../../web/pages/frame.ts';
import { checkAgainstDirectories } from './directory-check.ts';
import { emailField, formPage } from './verify-views.ts';

const ROUTE = '/account/email';

function wayBack({ parts }: Visit): Link {
  return { href: urlOf(parts.config.issuer, '/account'), text: 'Back to your account' };
}

function show(visit: Visit, email: string, error?: string): void {
  const { parts, ctx, user } = visit;
  const fields = [{ ...emailField(email, error, 'New address'), autofocus: true }];
  const state = user.emailVerified ? '' : ', and it is not confirmed';
  const view = {
    text: user.email ? `Your address is ${user.email}${state}.` : 'Your account has no address.',
    forms: [form({ ...formAt(visit, ROUTE), fields, button: parts.config.mail ? 'Send the link' : 'Save' })],
    link: wayBack(visit),
  };
  parts.pages.show(ctx, formPage('Change your e-mail address', view));
}

async function submit(visit: Visit): Promise<void> {
  const { parts, ctx, user, fields } = visit;
  const email = fields.get('email')?.trim() ?? '';
  const objection = await objectionToAddress(parts.db, parts.config, email, user);
  if (objection) return show(visit, email, objection);
  if (user.emailVerified && isAddressOf(user, email)) return show(visit, email, 'That is your address already.');
  if (parts.config.mail) {
    await askToConfirm(visit, user, email);
    const text = `We have sent a mail to ${email}. Your address changes once you open the link in it.`;
    return parts.pages.show(ctx, messagePage('Check your mail', text, wayBack(visit)));
  }
  const { config } = parts;
  const others = config.upstreams.filter(({ id }) => !user.links.some(({ upstream }) => upstream === id));
  const taken = await checkAgainstDirectories(visit, { username: '', email }, others);
  if (taken) return show(visit, email, taken.email);
  try {
    await changeUser(parts.db, user.id, async (tx) =>
      setAddress(tx, config, 'stranger', await requireUserById(tx, user.id), email),
    );
    redirectTo(visit, '/account');
  } catch (error) {
    if (!isNameTaken(error)) throw error;
    show(visit, email, ADDRESS_TAKEN);
  }
}

function showManaged(visit: Visit): void {
  const text = 'Your address comes from the system that you sign in with. Change it there.';
  visit.parts.pages.show(visit.ctx, messagePage('Your e-mail address', text, wayBack(visit)));
}

export function addEmailPage(gate: Gate): void {
  gate.add(ROUTE, {
    fresh: true,
    get: (visit) =>
      visit.user.upstream ? showManaged(visit) : show(visit, (!visit.user.emailVerified && visit.user.email) || ''),
    post: (visit) => (visit.user.upstream ? showManaged(visit) : submit(visit)),
  });
}

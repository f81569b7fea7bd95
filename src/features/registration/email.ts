import { changeUser } from '../../core/users/changes.ts';
import { requireUserById } from '../../core/users/details.ts';
import { isAddressOf } from '../../core/users/names/holders.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import { setAddress } from '../../core/users/names/writes.ts';
import { ADDRESS_TAKEN, objectionToAddress } from '../../core/users/registration.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { askToConfirm } from '../../web/mailed-links/confirmation-mail.ts';
import { form } from '../../web/pages/forms.ts';
import { type Link, messagePage } from '../../web/pages/frame.ts';
import { checkAgainstDirectories } from './directory-check.ts';
import { emailField, formPage } from './verify-views.ts';

const ROUTE = '/account/email';

function wayBack({ services }: SignedInRequest): Link {
  return { href: urlOf(services.config.issuer, '/account'), text: 'Back to your account' };
}

function show(request: SignedInRequest, email: string, error?: string): void {
  const { services, ctx, user } = request;
  const fields = [{ ...emailField(email, error, 'New address'), autofocus: true }];
  const state = user.emailVerified ? '' : ', and it is not confirmed';
  const view = {
    text: user.email ? `Your address is ${user.email}${state}.` : 'Your account has no address.',
    forms: [form({ ...formAt(request, ROUTE), fields, button: services.config.mail ? 'Send the link' : 'Save' })],
    link: wayBack(request),
  };
  services.pages.show(ctx, formPage('Change your e-mail address', view));
}

async function submit(request: SignedInRequest): Promise<void> {
  const { services, ctx, user, fields } = request;
  const email = fields.get('email')?.trim() ?? '';
  const objection = await objectionToAddress(services.db, services.config, email, user);
  if (objection) return show(request, email, objection);
  if (user.emailVerified && isAddressOf(user, email)) return show(request, email, 'That is your address already.');
  if (services.config.mail) {
    await askToConfirm(request, user, email);
    const text = `We have sent a mail to ${email}. Your address changes once you open the link in it.`;
    return services.pages.show(ctx, messagePage('Check your mail', text, wayBack(request)));
  }
  const { config } = services;
  const others = config.upstreams.filter(({ id }) => !user.links.some(({ upstream }) => upstream === id));
  const taken = await checkAgainstDirectories(request, { username: '', email }, others);
  if (taken) return show(request, email, taken.email);
  try {
    await changeUser(services.db, user.id, async (tx) =>
      setAddress(tx, config, 'stranger', await requireUserById(tx, user.id), email),
    );
    redirectTo(request, '/account');
  } catch (error) {
    if (!isNameTaken(error)) throw error;
    show(request, email, ADDRESS_TAKEN);
  }
}

function showManaged(request: SignedInRequest): void {
  const text = 'Your address comes from the system that you sign in with. Change it there.';
  request.services.pages.show(request.ctx, messagePage('Your e-mail address', text, wayBack(request)));
}

export function addEmailPage(gate: Gate): void {
  gate.add(ROUTE, {
    fresh: true,
    get: (request) =>
      request.user.upstream
        ? showManaged(request)
        : show(request, (!request.user.emailVerified && request.user.email) || ''),
    post: (request) => (request.user.upstream ? showManaged(request) : submit(request)),
  });
}

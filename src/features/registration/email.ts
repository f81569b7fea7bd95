import { changeUser } from '../../core/users/changes.ts';
import { requireUserById } from '../../core/users/details.ts';
import { isAddressOf, isNameTaken } from '../../core/users/names/rules.ts';
import { setAddress } from '../../core/users/names/writes.ts';
import { objectionToAddress } from '../../core/users/registration.ts';
import { text } from '../../platform/text/catalogue.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { askToConfirm } from '../../web/mailed-links/confirmation-mail.ts';
import { emailField, fineLink, form, linkButton, linkTo, showPage } from '../../web/pages/blocks.ts';
import type { Link } from '../../web/pages/frame.ts';
import { checkAgainstDirectories } from './views.ts';

const ROUTE = '/account/email';

function wayBack({ services }: SignedInRequest): Link {
  return linkTo(services, '/account', 'account.back');
}

function show(request: SignedInRequest, value: string, error?: string): void {
  const { email, emailVerified } = request.user;
  const fields = [emailField({ label: text('email.label'), value, error, autofocus: true })];
  const button = text(request.services.config.mail ? 'action.send_link' : 'action.save');
  const values = { email, state: !email ? 'none' : emailVerified ? 'verified' : 'unverified' };
  showPage(request, 'email', values, form({ ...formAt(request, ROUTE), fields, button }), fineLink(wayBack(request)));
}

async function submit(request: SignedInRequest): Promise<void> {
  const { services, user, fields } = request;
  const email = fields.get('email')?.trim() ?? '';
  const objection = await objectionToAddress(services.db, services.config, email, user);
  if (objection) return show(request, email, objection);
  if (user.emailVerified && isAddressOf(user, email)) return show(request, email, text('email.same'));
  if (services.config.mail) {
    await askToConfirm(request, user, email);
    return showPage(request, 'email_sent', { email }, linkButton(wayBack(request)));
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
    show(request, email, text('name_rule.address_taken'));
  }
}

function showManaged(request: SignedInRequest): void {
  showPage(request, 'email_managed', {}, linkButton(wayBack(request)));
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

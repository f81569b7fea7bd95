import { changeUser } from '../../core/users/changes.ts';
import { requireUserById } from '../../core/users/details.ts';
import { findLink, useLink } from '../../core/users/links.ts';
import { isAddressOf } from '../../core/users/names/holders.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import { setAddress } from '../../core/users/names/writes.ts';
import { isOwnPassword } from '../../core/users/own-password.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import { deadLink, type MailedLink } from '../../web/mailed-links/mailed-link.ts';
import { isOrigin, type Origin, originSchema } from '../../web/mailed-links/origin.ts';
import { type Field, form } from '../../web/pages/forms.ts';
import type { PageRequest, WebServices } from '../../web/services.ts';
import { formPage } from './verify-views.ts';

const ROUTE = '/verify';

function adopt({ db, sealer, config }: WebServices, token: string, id: string, email: string): Promise<void> {
  const adopting = changeUser(db, id, async (tx) => {
    const user = await requireUserById(tx, id);
    if (!(await useLink(tx, ['verify'], token))) throw deadLink('used meanwhile');
    await setAddress(tx, config, 'owner', user, email);
    if (!user.email || isAddressOf(user, email)) return;
    const { name } = config.branding;
    const change = user.emailVerified ? `was changed to ${email}` : 'was changed';
    await queueMail(tx, sealer, {
      to: user.email,
      subject: `Your e-mail address at ${name} was changed`,
      text: `The e-mail address of your account at ${name} ${change}.\n\nIf that was not you, tell your administrator now.\n`,
    });
  });
  return adopting.catch((error: unknown) => {
    throw isNameTaken(error) ? deadLink('the address has another account by now') : error;
  });
}

async function confirm(request: PageRequest, token: string, fields?: URLSearchParams): Promise<Origin | undefined> {
  const { services, ctx } = request;
  const link = await findLink(services.db, ['verify'], token);
  if (!link?.userId) throw deadLink('no such link');
  const origin = originSchema.parse(link.data);
  const user = await requireUserById(services.db, link.userId);
  // Elsewhere, the reader of the mail may only be following a link that a stranger asked for.
  const needsPassword = !isOrigin(request, origin);
  const show = (error?: string): undefined => {
    const hint = 'If you do not know it, this is not your account. Close this page.';
    const password: Field = { name: 'password', label: 'Password', type: 'password', autocomplete: 'current-password' };
    const target = { action: urlOf(services.config.issuer, ROUTE), hidden: { token }, button: 'Continue' };
    const forms = [form({ ...target, fields: needsPassword ? [{ ...password, autofocus: true, hint, error }] : [] })];
    const text = `This confirms ${link.email} as the address of your account.`;
    services.pages.show(ctx, formPage('Confirm your address', { text, forms }));
  };
  if (!fields) return show();

  try {
    const passed = !needsPassword || (await isOwnPassword(services, ctx, user, fields.get('password') ?? ''));
    if (!passed) return show('That password is not right.');
  } catch (error) {
    return show(throttledMessage(ctx, error));
  }
  exchangeOf(ctx).user = user.id;
  await adopt(services, token, user.id, link.email);
  return origin;
}

export const VERIFICATION_LINK: MailedLink = { route: ROUTE, waiting: '/verify', handle: confirm };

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
import { mailText, text } from '../../platform/text/catalogue.ts';
import { deadLink, type MailedLink } from '../../web/mailed-links/mailed-link.ts';
import { isOrigin, type Origin, originSchema } from '../../web/mailed-links/origin.ts';
import { currentPasswordField, form, showPage } from '../../web/pages/blocks.ts';
import type { PageRequest, WebServices } from '../../web/services.ts';

const ROUTE = '/verify';

function adopt({ db, sealer, config }: WebServices, token: string, id: string, email: string): Promise<void> {
  const adopting = changeUser(db, id, async (tx) => {
    const user = await requireUserById(tx, id);
    if (!(await useLink(tx, ['verify'], token))) throw deadLink('used meanwhile');
    await setAddress(tx, config, 'owner', user, email);
    if (!user.email || isAddressOf(user, email)) return;
    const values = { brand: config.branding.name, verified: user.emailVerified, email };
    await queueMail(tx, sealer, { to: user.email, ...mailText('mail.address_changed', values) });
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
    const hint = text('verify_link.password_hint');
    const asked = needsPassword ? [currentPasswordField({ autofocus: true, hint, error })] : [];
    const target = { action: urlOf(services.config.issuer, ROUTE), hidden: { token }, button: text('action.continue') };
    showPage(request, 'verify_link', { email: link.email }, form({ ...target, fields: asked }));
  };
  if (!fields) return show();

  try {
    const passed = !needsPassword || (await isOwnPassword(services, ctx, user, fields.get('password') ?? ''));
    if (!passed) return show(text('verify_link.wrong_password'));
  } catch (error) {
    return show(throttledMessage(ctx, error));
  }
  exchangeOf(ctx).user = user.id;
  await adopt(services, token, user.id, link.email);
  return origin;
}

export const VERIFICATION_LINK: MailedLink = { route: ROUTE, waiting: '/verify', handle: confirm };

import type { UserDetails } from '../../../core/users/details.ts';
import { whyNotInvitable } from '../../../core/users/invite.ts';
import { resetAddressOf } from '../../../core/users/reset-link.ts';
import { may, mayHelp } from '../../../core/users/staff.ts';
import { ago } from '../../../platform/text/wording.ts';
import { formAt, type SignedInRequest } from '../../../web/account/gate.ts';
import { hrefOf, userRoute } from '../../../web/console/frame.ts';
import { card, utc } from '../../../web/console/widgets.ts';
import { adviceFor, appLabel } from '../../../web/console/wording.ts';
import { form, type Html, type Row, rowLink, rows } from '../../../web/pages/blocks.ts';
import { signInStatus } from '../sign-in-status.ts';

function moment({ services }: SignedInRequest, { at, client_id }: { at: Date; client_id: string | null }): string {
  return `${utc(at)} (${ago(at)})${client_id ? `, at ${appLabel(services.config, client_id)}` : ''}`;
}

/** All that answers "I cannot get in", on one card. */
export async function gettingIn(request: SignedInRequest, user: UserDetails): Promise<Html> {
  const { locked_until: until, last_sign_in: last, last_refusal: refusal } = await signInStatus(request.services, user);
  const helps = mayHelp(request.user, user);
  const button = (step: string, text: string): Html | undefined =>
    helps ? form({ ...formAt(request, userRoute(user.id, step)), button: text, look: 'small' }) : undefined;
  const reset = resetAddressOf(request.services.config, user);
  const invitation: Row = {
    title: 'Invitation',
    lines: ['They have not set a password yet'],
    action: may(request.user, 'manage')
      ? rowLink({ href: hrefOf(request, userRoute(user.id, 'invite')), text: 'Invite again', label: 'Invite again' })
      : undefined,
  };
  const list: Row[] = [
    {
      title: 'Wrong guesses',
      badge: until ? 'Locked' : undefined,
      lines: [until ? `Locked until ${utc(until)}` : 'Not locked'],
      action: button('unlock', 'Unlock'),
    },
    {
      title: 'Last sign-in',
      lines: [last ? `${moment(request, last)}${last.ip ? `, from ${last.ip}` : ''}` : 'None recorded'],
    },
    {
      title: 'Last refusal',
      lines: refusal
        ? [
            `Cause: ${refusal.reason}`,
            moment(request, refusal),
            ...(refusal.fix ? [adviceFor(request.user, refusal.fix)] : []),
          ]
        : ['None recorded'],
    },
    ...(whyNotInvitable(user) ? [] : [invitation]),
    'email' in reset
      ? {
          title: 'Forgotten password',
          lines: [`Goes to ${reset.email}`],
          action: button('reset-link', 'Send a reset link'),
        }
      : { title: 'Forgotten password', lines: [reset.obstacle] },
  ];
  return card({ heading: 'Getting in', content: [rows({ rows: list })] });
}

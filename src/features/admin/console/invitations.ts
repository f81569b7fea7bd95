import { INVITE_DAYS, type Invitation, inviteAgain, inviteUser, whyNotInvitable } from '../../../core/users/invite.ts';
import { listRoles } from '../../../core/users/roles.ts';
import { isBuiltInRole } from '../../../platform/config/built-ins.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { checkboxes, emailInput } from '../../../web/console/controls.ts';
import { type AdminGate, userRoute } from '../../../web/console/frame.ts';
import { code, facts, note } from '../../../web/console/widgets.ts';
import { type ActionForm, addActionForm } from './action-form.ts';
import { userIn } from './user.ts';

function sending(
  { services }: SignedInRequest,
  send: () => Promise<Invitation>,
): Pick<ActionForm, 'text' | 'button' | 'done' | 'act' | 'after' | 'shownOnce'> {
  let sent: Invitation | undefined;
  const { mail } = services.config;
  const how = mail ? 'They get a link by mail' : 'No mail server is set up, so you get a link to pass on';
  return {
    text: `${how}. It sets their password, works for ${INVITE_DAYS} days, and replaces any earlier one.`,
    button: mail ? 'Send invitation' : 'Make the link',
    done: 'invited',
    act: async () => {
      sent = await send();
    },
    after: () => (sent ? userRoute(sent.user.id) : '/admin/users'),
    shownOnce: () =>
      sent?.link
        ? [
            note({ text: `Pass this link to ${sent.user.email} alone. It is not shown again.` }),
            facts({ facts: [['Link', code({ text: sent.link })]] }),
          ]
        : undefined,
  };
}

async function invite(request: SignedInRequest): Promise<ActionForm> {
  const { services, fields } = request;
  const [email, checked] = [fields.get('email')?.trim() ?? '', fields.getAll('role')];
  const values = (await listRoles(services.db))
    .map(({ name }) => name)
    .sort((a, b) => Number(isBuiltInRole(a)) - Number(isBuiltInRole(b)));
  return {
    section: '/admin/users',
    title: 'Invite someone',
    controls: [
      emailInput({ name: 'email', label: 'E-mail', value: email }),
      checkboxes({ name: 'role', legend: 'Roles', values, checked }),
    ],
    back: '/admin/users',
    ...sending(request, () => inviteUser(services, services.config, email, checked)),
  };
}

async function again(request: SignedInRequest): Promise<ActionForm> {
  const { services } = request;
  const user = await userIn(request);
  return {
    title: `Invite ${user.username} again?`,
    obstacle: whyNotInvitable(user),
    back: userRoute(user.id),
    ...sending(request, () => inviteAgain(services, services.config, user.id)),
  };
}

export function addInvitations(gate: AdminGate): void {
  // An invitation can make an admin, and its link sets a password.
  addActionForm(gate, '/admin/invite', invite, { fresh: true });
  addActionForm(gate, '/admin/users/:name/invite', again, { fresh: true });
}

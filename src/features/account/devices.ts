import {
  endUserSession,
  hasGrantsElsewhere,
  listSessions,
  type SessionSummary,
  signOutElsewhere,
} from '../../core/tokens/user-sessions.ts';
import { cancelLinks } from '../../core/users/links.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { ago } from '../../platform/text/wording.ts';
import { deviceName } from '../../web/account/device-name.ts';
import { backLink, confirmAt, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { form } from '../../web/pages/forms.ts';
import { type Row, rowLink, rows } from '../../web/pages/rows.ts';

const ROUTE = '/account/devices';

async function rowOf(
  request: SignedInRequest,
  { id, userAgent, ip, signedInAt, usedAt }: SessionSummary,
): Promise<Row> {
  const title = await deviceName(userAgent);
  const lines = [`Last used ${ago(usedAt)}${ip ? ` from ${ip}` : ''}`, `Signed in ${ago(signedInAt)}`];
  if (id === request.session.uid) {
    const href = urlOf(request.services.config.issuer, '/logout');
    return {
      title,
      lines,
      badge: 'This device',
      action: rowLink({ href, text: 'Sign out', label: 'Sign out this device' }),
    };
  }
  const target = formAt(request, `${ROUTE}/end`, { id });
  return {
    title,
    lines,
    action: form({ ...target, button: 'Sign out', buttonLabel: `Sign out ${title}`, look: 'small' }),
  };
}

async function show(request: SignedInRequest): Promise<void> {
  const sessions = await listSessions(request.services.db, request.user.id);
  const own = sessions.filter(({ id }) => id === request.session.uid);
  const others = sessions.filter(({ id }) => id !== request.session.uid);
  const elsewhere =
    others.length > 0 || (await hasGrantsElsewhere(request.services.db, request.user.id, request.session.uid));
  const endOthers = form({
    ...formAt(request, `${ROUTE}/end-others`),
    button: 'Sign out all other devices',
    look: 'danger',
  });
  showAccountPage(request, {
    title: 'Devices',
    intro:
      'The browsers in which you are signed in. Signing out another one also ends the access that you gave to apps from it. Signing out all others includes TVs and apps that have no browser.',
    content: [rows({ rows: await Promise.all([...own, ...others].map((session) => rowOf(request, session))) })],
    actions: elsewhere ? [backLink(request), endOthers] : [backLink(request)],
    wide: true,
  });
}

/** An intruder may have asked for a change of address, whose link needs no session. */
async function afterEnding({ services, user }: SignedInRequest): Promise<void> {
  services.announceSignOut();
  await cancelLinks(services.db, user.id, ['verify']);
}

async function endOne(request: SignedInRequest): Promise<void> {
  const { services, user, session, fields } = request;
  const id = fields.get('id') ?? '';
  const ended = await endUserSession(services.db, user.id, id);
  await afterEnding(request);
  if (id === session.uid) redirectTo(request, '/logout/success');
  else confirmAt(request, ROUTE, ended ? 'device' : 'no-device');
}

async function endOthers(request: SignedInRequest): Promise<void> {
  await signOutElsewhere(request.services.db, request.user.id, request.session.uid);
  await afterEnding(request);
  confirmAt(request, ROUTE, 'devices');
}

export function addDevicesPage(gate: Gate): void {
  gate.add(ROUTE, { get: show });
  gate.add(`${ROUTE}/end`, { post: endOne });
  gate.add(`${ROUTE}/end-others`, { post: endOthers });
}

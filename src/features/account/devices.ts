import {
  endUserSession,
  hasGrantsElsewhere,
  listSessions,
  type SessionSummary,
  signOutElsewhere,
} from '../../core/tokens/user-sessions.ts';
import { cancelLinks } from '../../core/users/links.ts';
import { forgetBrowser } from '../../oauth/login-cookies.ts';
import { text } from '../../platform/text/catalogue.ts';
import { ago } from '../../platform/text/wording.ts';
import { backLink, confirmAt, deviceName, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { form, linkTo, type Row, rowLink, rows } from '../../web/pages/blocks.ts';

const ROUTE = '/account/devices';

async function rowOf(request: SignedInRequest, session: SessionSummary): Promise<Row> {
  const { id, userAgent, ip, signedInAt, usedAt } = session;
  const title = await deviceName(userAgent);
  const lines = [
    text(ip ? 'devices.used_from' : 'devices.used', { ago: ago(usedAt), ip }),
    text('devices.signed_in', { ago: ago(signedInAt) }),
  ];
  if (id === request.session.uid) {
    const link = { ...linkTo(request.services, '/logout', 'action.sign_out'), label: text('devices.end_this') };
    return { title, lines, badge: text('devices.this'), action: rowLink(link) };
  }
  const button = { button: text('action.sign_out'), buttonLabel: text('devices.end_one', { device: title }) };
  return { title, lines, action: form({ ...formAt(request, `${ROUTE}/end`, { id }), ...button, look: 'small' }) };
}

async function show(request: SignedInRequest): Promise<void> {
  const sessions = await listSessions(request.services.db, request.user.id);
  const own = sessions.filter(({ id }) => id === request.session.uid);
  const others = sessions.filter(({ id }) => id !== request.session.uid);
  const elsewhere =
    others.length > 0 || (await hasGrantsElsewhere(request.services.db, request.user.id, request.session.uid));
  const list = rows({ rows: await Promise.all([...own, ...others].map((session) => rowOf(request, session))) });
  const button = text('devices.end_others');
  const endOthers = elsewhere && form({ ...formAt(request, `${ROUTE}/end-others`), button, look: 'danger' });
  showAccountPage(request, 'devices', {}, [list], [backLink(request), endOthers]);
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
  if (id !== session.uid) return confirmAt(request, ROUTE, ended ? 'device' : 'no-device');
  forgetBrowser(services.config, request.ctx);
  redirectTo(request, '/logout/success');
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

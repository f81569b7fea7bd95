import { type ConnectedApp, disconnectApp, listApps } from '../../core/tokens/consents.ts';
import { text } from '../../platform/text/catalogue.ts';
import { ago } from '../../platform/text/wording.ts';
import { backLink, confirmAt, rowsOr, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, type SignedInRequest } from '../../web/account/gate.ts';
import { describePermissions } from '../../web/login/consent.ts';
import { form, type Row } from '../../web/pages/blocks.ts';

const ROUTE = '/account/apps';

async function rowOf(request: SignedInRequest, app: ConnectedApp): Promise<Row> {
  const { config, clients } = request.services;
  // A client that has left the config is still listed: its grants would work again if it came back.
  const title = (await clients.find(app.clientId))?.client_name ?? app.clientId;
  const buttonLabel = text('apps.disconnect_label', { app: title });
  const target = formAt(request, ROUTE, { id: app.clientId });
  return {
    title,
    lines: [text('apps.authorized', { ago: ago(app.authorizedAt) })],
    points: describePermissions(config, app),
    action: form({ ...target, button: text('apps.disconnect'), buttonLabel, look: 'small' }),
  };
}

async function show(request: SignedInRequest): Promise<void> {
  const apps = await listApps(request.services.db, request.user.id);
  const list = await Promise.all(apps.map((app) => rowOf(request, app)));
  showAccountPage(request, 'apps', {}, [rowsOr('apps.none', list)], [backLink(request)]);
}

async function disconnect(request: SignedInRequest): Promise<void> {
  const { services, user, fields } = request;
  const ended = await disconnectApp(services.db, user.id, fields.get('id') ?? '');
  services.announceSignOut();
  confirmAt(request, ROUTE, ended ? 'app' : 'no-app');
}

export function addAppsPage(gate: Gate): void {
  gate.add(ROUTE, { get: show, post: disconnect });
}

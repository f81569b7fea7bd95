import { type ConnectedApp, disconnectApp, listApps } from '../../core/tokens/user-apps.ts';
import { ago } from '../../platform/text/wording.ts';
import { backLink, confirmAt, emptyList, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, type SignedInRequest } from '../../web/account/gate.ts';
import { describePermissions } from '../../web/login/permissions.ts';
import { form } from '../../web/pages/forms.ts';
import { type Row, rows } from '../../web/pages/rows.ts';

const ROUTE = '/account/apps';

async function rowOf(request: SignedInRequest, app: ConnectedApp): Promise<Row> {
  const { config, clients } = request.services;
  // A client that has left the config is still listed: its grants would work again if it came back.
  const title = (await clients.find(app.clientId))?.client_name ?? app.clientId;
  const target = formAt(request, ROUTE, { id: app.clientId });
  return {
    title,
    lines: [`Last given access ${ago(app.authorizedAt)}`],
    points: describePermissions(config, app),
    action: form({ ...target, button: 'Disconnect', buttonLabel: `Disconnect ${title}`, look: 'small' }),
  };
}

async function show(request: SignedInRequest): Promise<void> {
  const apps = await listApps(request.services.db, request.user.id);
  showAccountPage(request, {
    title: 'Connected apps',
    intro:
      'The apps that can use your account, and what each may do. Disconnecting one does not delete what it has stored.',
    content: [
      apps.length > 0
        ? rows({ rows: await Promise.all(apps.map((app) => rowOf(request, app))) })
        : emptyList({ text: 'No app is connected.' }),
    ],
    actions: [backLink(request)],
    wide: true,
  });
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

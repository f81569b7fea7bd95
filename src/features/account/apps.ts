import { type ConnectedApp, disconnectApp, listApps } from '../../core/tokens/user-apps.ts';
import { ago } from '../../platform/text/wording.ts';
import { backLink, confirmAt, emptyList, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, type Visit } from '../../web/account/gate.ts';
import { describePermissions } from '../../web/login/permissions.ts';
import { form } from '../../web/pages/forms.ts';
import { type Row, rows } from '../../web/pages/rows.ts';

const ROUTE = '/account/apps';

function rowOf(visit: Visit, app: ConnectedApp): Row {
  const { config } = visit.parts;
  // A client that has left the config is still listed: its grants would work again if it came back.
  const title = config.clients.get(app.clientId)?.client_name ?? app.clientId;
  const target = formAt(visit, ROUTE, { id: app.clientId });
  return {
    title,
    lines: [`Last given access ${ago(app.authorizedAt)}`],
    points: describePermissions(config, app),
    action: form({ ...target, button: 'Disconnect', buttonLabel: `Disconnect ${title}`, look: 'small' }),
  };
}

async function show(visit: Visit): Promise<void> {
  const apps = await listApps(visit.parts.db, visit.user.id);
  showAccountPage(visit, {
    title: 'Connected apps',
    intro:
      'The apps that can use your account, and what each may do. Disconnecting one does not delete what it has stored.',
    content: [
      apps.length > 0
        ? rows({ rows: apps.map((app) => rowOf(visit, app)) })
        : emptyList({ text: 'No app is connected.' }),
    ],
    actions: [backLink(visit)],
    wide: true,
  });
}

async function disconnect(visit: Visit): Promise<void> {
  const { parts, user, fields } = visit;
  const ended = await disconnectApp(parts.db, user.id, fields.get('id') ?? '');
  parts.sendLogoutNotices();
  confirmAt(visit, ROUTE, ended ? 'app' : 'no-app');
}

export function addAppsPage(gate: Gate): void {
  gate.add(ROUTE, { get: show, post: disconnect });
}

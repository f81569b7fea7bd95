import { admitSession } from '../../core/admission/admit.ts';
import { openableApps } from '../../core/clients/openable.ts';
import { type ConnectedApp, disconnectApp, listApps } from '../../core/tokens/consents.ts';
import { text } from '../../platform/text/catalogue.ts';
import { ago } from '../../platform/text/wording.ts';
import { confirmAt, rowsOr, showBelow } from '../../web/account/frame.ts';
import { formAt, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import type { Web } from '../../web/feature.ts';
import { describePermissions } from '../../web/login/consent.ts';
import { form, linkTo, paragraph, quietLink, type Row, template } from '../../web/pages/blocks.ts';
import { type DrawTiles, serveTiles } from './tiles.ts';

export const APPS = '/account/apps';

const heading = template<{ text: string }>('<h2><%= it.text %></h2>');

async function rowOf(request: SignedInRequest, app: ConnectedApp): Promise<Row> {
  const { config, clients } = request.services;
  // A client that has left the config is still listed: its grants would work again if it came back.
  const title = (await clients.find(app.clientId))?.client_name ?? app.clientId;
  const buttonLabel = text('apps.disconnect_label', { app: title });
  const target = formAt(request, APPS, { id: app.clientId });
  return {
    title,
    lines: [text('apps.authorized', { ago: ago(app.authorizedAt) })],
    points: describePermissions(config, app),
    action: form({ ...target, button: text('apps.disconnect'), buttonLabel, look: 'small' }),
  };
}

async function show(request: SignedInRequest, drawTiles: DrawTiles): Promise<void> {
  const { services, user } = request;
  const [openable, apps] = await Promise.all([openableApps(services, user), listApps(services.db, user.id)]);
  const list = await Promise.all(apps.map((app) => rowOf(request, app)));
  const top = { title: text('apps.page_title'), body: paragraph('account.intro', { username: user.username }) };
  const content = [
    heading({ text: text('apps.yours') }),
    openable.length > 0 ? drawTiles(openable) : paragraph('apps.none_to_open', {}, 'empty'),
    heading({ text: text('apps.title') }),
    paragraph('apps.intro'),
    rowsOr('apps.none', list),
  ];
  showBelow(request, top, content, [
    quietLink(linkTo(services, '/account', 'home.account')),
    quietLink(linkTo(services, '/logout', 'action.sign_out')),
  ]);
}

async function disconnect(request: SignedInRequest): Promise<void> {
  const { services, user, fields } = request;
  const ended = await disconnectApp(services.db, user.id, fields.get('id') ?? '');
  services.announceSignOut();
  confirmAt(request, APPS, ended ? 'app' : 'no-app');
}

export function addAppsPage({ gate, router, logins, services }: Web): void {
  const drawTiles = serveTiles(router, services.config);
  gate.add(APPS, { get: (request) => show(request, drawTiles), post: disconnect });
  // It is the front page of whoever is signed in.
  router.get('/', services.pages.route(), async (ctx, next) => {
    const session = await logins.sessionOf(ctx);
    const admitted = session && !(await admitSession(services, session.userId, session)).cause;
    return admitted ? redirectTo({ services, ctx }, APPS) : next();
  });
}

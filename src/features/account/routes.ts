import { listApps } from '../../core/tokens/consents.ts';
import { listSessions } from '../../core/tokens/user-sessions.ts';
import { hasPassword } from '../../core/users/details.ts';
import { mayOpenConsole } from '../../core/users/staff.ts';
import type { User } from '../../core/users/user.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';
import { accountRow, showAccountPage } from '../../web/account/frame.ts';
import type { SignedInRequest } from '../../web/account/gate.ts';
import type { Web } from '../../web/feature.ts';
import { type Html, linkButton, linkTo, page, quietLink, type Row, rows } from '../../web/pages/blocks.ts';
import { APPS, addAppsPage } from './apps.ts';
import { addDataPages, DELETED } from './data.ts';
import { addDevicesPage } from './devices.ts';
import { addPasswordPage, PASSWORD_CHANGED } from './password.ts';
import { addProfilePage } from './profile.ts';

function nameOf({ attributes: { name, given_name, family_name, nickname } }: User): string {
  const join = (...words: unknown[]): string => words.filter((word) => typeof word === 'string').join(' ');
  return join(name) || join(given_name, family_name) || join(nickname) || text('account.no_name');
}

async function passwordRow(request: SignedInRequest): Promise<Row> {
  const { services, user } = request;
  const home = services.config.upstreams.find(({ id }) => id === user.upstream)?.name ?? user.upstream;
  if (home !== null) return { title: text('account.password'), lines: [text('account.password_elsewhere', { home })] };
  const line = text((await hasPassword(services.db, user.id)) ? 'account.password_set' : 'account.password_unset');
  return accountRow(request, 'account.password', line, 'account.change', 'password');
}

async function showOverview(request: SignedInRequest): Promise<void> {
  const { services, user } = request;
  const { db } = services;
  const ofFeatures = async (place: 'profile' | 'security'): Promise<Row[]> =>
    (await Promise.all(services.sections.map((sections) => sections[place]?.(request) ?? []))).flat();
  const [sessions, apps, password, profile, security] = await Promise.all([
    listSessions(db, user.id),
    listApps(db, user.id),
    passwordRow(request),
    ofFeatures('profile'),
    ofFeatures('security'),
  ]);
  const row = accountRow.bind(undefined, request);
  const section = (heading: TextKey, list: Row[]): Html => rows({ heading: text(heading), rows: list });
  const deletion = row('account.deletion', text('account.deletion_line'), 'account.delete', 'delete');
  const content = [
    section('account.about', [row('profile.title', nameOf(user), 'account.edit', 'profile'), ...profile]),
    section('account.security', [
      password,
      ...security,
      row('devices.title', text('account.devices', { count: sessions.length }), 'account.review', 'devices'),
      row('apps.title', text('account.apps', { count: apps.length }), 'account.review', 'apps'),
    ]),
    section('account.data', [
      row('account.copy', text('account.copy_line'), 'account.download', 'data'),
      ...(services.config.accounts.self_delete ? [deletion] : []),
    ]),
  ];
  showAccountPage(request, 'account', { username: user.username }, content, [
    mayOpenConsole(user) && linkButton(linkTo(services, '/admin', 'account.console')),
    quietLink(linkTo(services, APPS, 'apps.yours')),
    quietLink(linkTo(services, '/logout', 'action.sign_out')),
  ]);
}

export function routes(web: Web): void {
  const { gate, router } = web;
  const { config, pages } = web.services;
  gate.add('/account', { get: showOverview });
  addProfilePage(gate);
  addPasswordPage(gate);
  addDevicesPage(gate);
  addAppsPage(web);
  addDataPages(gate, config);

  // These two follow the end of the session, so they stand outside the gate.
  router.get(PASSWORD_CHANGED, pages.route(), (ctx) =>
    pages.show(ctx, page('password_changed', {}, linkButton(linkTo({ config }, '/account', 'action.sign_in')))),
  );
  router.get(DELETED, pages.route(), (ctx) => pages.show(ctx, page('deleted')));
}

import { listApps } from '../../core/tokens/user-apps.ts';
import { listSessions } from '../../core/tokens/user-sessions.ts';
import { hasPassword } from '../../core/users/details.ts';
import type { User } from '../../core/users/user.ts';
import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { counted } from '../../platform/text/wording.ts';
import { accountRow, showAccountPage } from '../../web/account/frame.ts';
import type { SignedInRequest } from '../../web/account/gate.ts';
import { linkButton } from '../../web/pages/forms.ts';
import { type Row, rows } from '../../web/pages/rows.ts';

function nameOf({ attributes: { name, given_name, family_name, nickname } }: User): string {
  const text = (...words: unknown[]): string => words.filter((word) => typeof word === 'string').join(' ');
  return text(name) || text(given_name, family_name) || text(nickname) || 'No name yet';
}

async function passwordRow(request: SignedInRequest): Promise<Row> {
  const { services, user } = request;
  const home = services.config.upstreams.find(({ id }) => id === user.upstream)?.name ?? user.upstream;
  if (home !== null) return { title: 'Password', lines: [`You sign in through ${home}`] };
  const line = (await hasPassword(services.db, user.id)) ? 'Changing it signs you out everywhere' : 'Not set';
  return accountRow(request, 'Password', line, 'Change', 'password');
}

export async function showOverview(request: SignedInRequest): Promise<void> {
  const { services, user } = request;
  const { db, config } = services;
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
  const sections = {
    'About you': [row('Profile', nameOf(user), 'Edit', 'profile'), ...profile],
    Security: [
      password,
      ...security,
      row('Devices', `Signed in on ${counted(sessions.length, 'device')}`, 'Review', 'devices'),
      row('Connected apps', apps.length > 0 ? counted(apps.length, 'app') : 'None', 'Review', 'apps'),
    ],
    'Your data': [
      row('A copy of your data', 'What is stored about you, in one file', 'Download', 'data'),
      row('Delete your account', 'This cannot be undone', 'Delete', 'delete'),
    ],
  };
  const toConsole = user.roles.includes(ADMIN_ROLE)
    ? [linkButton({ href: urlOf(config.issuer, '/admin'), text: 'Open the console' })]
    : [];
  showAccountPage(request, {
    title: 'Your account',
    intro: `You are signed in as ${user.username}.`,
    content: Object.entries(sections).map(([heading, list]) => rows({ heading, rows: list })),
    actions: [...toConsole, linkButton({ href: urlOf(config.issuer, '/logout'), text: 'Sign out', look: 'quiet' })],
    wide: true,
  });
}

import { listApps } from '../../core/tokens/user-apps.ts';
import { listSessions } from '../../core/tokens/user-sessions.ts';
import { hasPassword } from '../../core/users/details.ts';
import { type Factors, factorsOf } from '../../core/users/factors/factors.ts';
import { linksOf } from '../../core/users/upstream-links.ts';
import type { User } from '../../core/users/user.ts';
import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { counted } from '../../platform/text/wording.ts';
import { showAccountPage } from '../../web/account/frame.ts';
import type { SignedInRequest } from '../../web/account/gate.ts';
import { linkButton } from '../../web/pages/forms.ts';
import { type Row, rowLink, rows } from '../../web/pages/rows.ts';

function nameOf({ attributes: { name, given_name, family_name, nickname } }: User): string {
  const text = (...words: unknown[]): string => words.filter((word) => typeof word === 'string').join(' ');
  return text(name) || text(given_name, family_name) || text(nickname) || 'No name yet';
}

function describeFactors({ totpSince, passkeys, recoveryCodesLeft }: Factors): string {
  const factors = [totpSince && 'Authenticator app', passkeys > 0 && counted(passkeys, 'passkey')].filter(Boolean);
  if (factors.length === 0) return 'Add a passkey or an authenticator app';
  return [...factors, `${counted(recoveryCodesLeft, 'recovery code')} left`].join(', ');
}

export async function showOverview(request: SignedInRequest): Promise<void> {
  const { services, user } = request;
  const { db, config } = services;
  const [factors, sessions, apps, password, links] = await Promise.all([
    factorsOf(db, user.id),
    listSessions(db, user.id),
    listApps(db, user.id),
    hasPassword(db, user.id),
    linksOf(db, user.id),
  ]);
  const row = (title: string, line: string, text: string, page: string, badge?: string): Row => ({
    title,
    badge,
    lines: [line],
    action: rowLink({ href: urlOf(config.issuer, `/account/${page}`), text, label: `${text}: ${title}` }),
  });
  const unverified = user.email && !user.emailVerified ? 'Not verified' : undefined;
  const canLink = !user.upstream && config.upstreams.length + links.length > 0;
  const linked = links.length > 0 ? counted(links.length, 'account') : 'None';
  const home = config.upstreams.find(({ id }) => id === user.upstream)?.name ?? user.upstream;
  const ownRow = (one: Row): Row => (home === null ? one : { ...one, action: undefined });
  const noPassword = home === null ? 'Not set' : `You sign in through ${home}`;
  const passwordLine = password ? 'Changing it signs you out everywhere' : noPassword;
  const sections = {
    'About you': [
      row('Profile', nameOf(user), 'Edit', 'profile'),
      ownRow(row('E-mail', user.email ?? 'No address yet', user.email ? 'Change' : 'Add', 'email', unverified)),
    ],
    Security: [
      ownRow(row('Password', passwordLine, 'Change', 'password')),
      row(
        'Second factors',
        describeFactors(factors),
        user.hasSecondFactor ? 'Manage' : 'Set up',
        'factors',
        user.hasSecondFactor ? 'On' : undefined,
      ),
      ...(canLink ? [row('Linked accounts', linked, 'Manage', 'links')] : []),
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

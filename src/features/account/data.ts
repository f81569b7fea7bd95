import { deleteUser } from '../../core/users/changes.ts';
import { isLastAdmin } from '../../core/users/last-admin.ts';
import { nameKey } from '../../core/users/names/syntax.ts';
import { Failure } from '../../platform/http/failure.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type Visit } from '../../web/account/gate.ts';
import { form } from '../../web/pages/forms.ts';
import { exportUser } from './data-export.ts';

const DOWNLOAD = '/account/data';
const DELETE = '/account/delete';
export const DELETED = '/account/deleted';

const LAST_ADMIN = 'You are the only administrator. Make somebody else one before you delete your account.';

function offerDownload(visit: Visit): void {
  showAccountPage(visit, {
    title: 'Download your data',
    intro:
      'One JSON file with your profile, roles, second factors, linked accounts, devices and apps. It holds no password or key, and nothing that the apps store themselves.',
    content: [form({ ...formAt(visit, DOWNLOAD), button: 'Download' }), backLink(visit)],
  });
}

async function download({ parts, ctx, user }: Visit): Promise<void> {
  const data = await exportUser(parts.db, user);
  ctx.attachment('account.json');
  ctx.body = `${JSON.stringify(data, null, 2)}\n`;
}

async function askToDelete(visit: Visit, error?: string): Promise<void> {
  const { parts, user, fields } = visit;
  if (await isLastAdmin(parts.db, parts.config, user.id)) {
    return showAccountPage(visit, {
      title: 'Your account is still needed',
      intro: LAST_ADMIN,
      content: [backLink(visit)],
    });
  }
  const field = {
    name: 'confirm',
    label: `To confirm, type ${user.username}`,
    value: fields.get('confirm') ?? '',
    autocomplete: 'off',
    error,
  };
  showAccountPage(visit, {
    title: 'Delete your account?',
    intro:
      'You will be signed out everywhere and lose access to every app that uses this account. What those apps have stored stays with them. This cannot be undone.',
    content: [
      form({ ...formAt(visit, DELETE), fields: [field], button: 'Delete my account', look: 'danger' }),
      backLink(visit, 'Keep my account'),
    ],
  });
}

async function deleteAccount(visit: Visit): Promise<void> {
  const { parts, user, fields } = visit;
  if (nameKey(fields.get('confirm') ?? '') !== nameKey(user.username))
    return askToDelete(visit, 'That is not your username.');
  await deleteUser(parts.db, user.id, async (tx) => {
    if (await isLastAdmin(tx, parts.config, user.id)) throw new Failure(409, 'last_admin', LAST_ADMIN);
  });
  parts.sendLogoutNotices();
  redirectTo(visit, DELETED);
}

export function addDataPages(gate: Gate): void {
  gate.add(DOWNLOAD, { get: offerDownload, post: download, fresh: true });
  gate.add(DELETE, { get: askToDelete, post: deleteAccount, fresh: true });
}

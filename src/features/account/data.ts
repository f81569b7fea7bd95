import { deleteUser } from '../../core/users/changes.ts';
import { isLastAdmin } from '../../core/users/last-admin.ts';
import { nameKey } from '../../core/users/names/syntax.ts';
import { Failure } from '../../platform/http/failure.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { form } from '../../web/pages/forms.ts';
import { exportUser } from './data-export.ts';

const DOWNLOAD = '/account/data';
const DELETE = '/account/delete';
export const DELETED = '/account/deleted';

const LAST_ADMIN = 'You are the only administrator. Make somebody else one before you delete your account.';

function offerDownload(request: SignedInRequest): void {
  showAccountPage(request, {
    title: 'Download your data',
    intro:
      'One JSON file with your profile, roles, second factors, linked accounts, devices and apps. It holds no password or key, and nothing that the apps store themselves.',
    content: [form({ ...formAt(request, DOWNLOAD), button: 'Download' }), backLink(request)],
  });
}

async function download({ services, ctx, user }: SignedInRequest): Promise<void> {
  const data = await exportUser(services.db, user);
  ctx.attachment('account.json');
  ctx.body = `${JSON.stringify(data, null, 2)}\n`;
}

async function askToDelete(request: SignedInRequest, error?: string): Promise<void> {
  const { services, user, fields } = request;
  if (await isLastAdmin(services.db, services.config, user.id)) {
    return showAccountPage(request, {
      title: 'Your account is still needed',
      intro: LAST_ADMIN,
      content: [backLink(request)],
    });
  }
  const field = {
    name: 'confirm',
    label: `To confirm, type ${user.username}`,
    value: fields.get('confirm') ?? '',
    autocomplete: 'off',
    error,
  };
  showAccountPage(request, {
    title: 'Delete your account?',
    intro:
      'You will be signed out everywhere and lose access to every app that uses this account. What those apps have stored stays with them. This cannot be undone.',
    content: [
      form({ ...formAt(request, DELETE), fields: [field], button: 'Delete my account', look: 'danger' }),
      backLink(request, 'Keep my account'),
    ],
  });
}

async function deleteAccount(request: SignedInRequest): Promise<void> {
  const { services, user, fields } = request;
  if (nameKey(fields.get('confirm') ?? '') !== nameKey(user.username))
    return askToDelete(request, 'That is not your username.');
  await deleteUser(services.db, user.id, async (tx) => {
    if (await isLastAdmin(tx, services.config, user.id)) throw new Failure(409, 'last_admin', LAST_ADMIN);
  });
  services.announceSignOut();
  redirectTo(request, DELETED);
}

export function addDataPages(gate: Gate): void {
  gate.add(DOWNLOAD, { get: offerDownload, post: download, fresh: true });
  gate.add(DELETE, { get: askToDelete, post: deleteAccount, fresh: true });
}

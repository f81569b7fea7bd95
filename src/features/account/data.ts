import { deleteUser } from '../../core/users/changes.ts';
import { isLastAdmin } from '../../core/users/last-admin.ts';
import { nameKey } from '../../core/users/names/syntax.ts';
import { Failure } from '../../platform/http/failure.ts';
import { text } from '../../platform/text/catalogue.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { form } from '../../web/pages/blocks.ts';
import { LAST_ADMIN } from './causes.ts';
import { exportUser } from './data-export.ts';

const DOWNLOAD = '/account/data';
const DELETE = '/account/delete';
export const DELETED = '/account/deleted';

function offerDownload(request: SignedInRequest): void {
  const offer = form({ ...formAt(request, DOWNLOAD), button: text('account.download') });
  showAccountPage(request, 'download', {}, [offer, backLink(request)]);
}

async function download({ services, ctx, user }: SignedInRequest): Promise<void> {
  const data = await exportUser(services.db, user);
  ctx.attachment('account.json');
  ctx.body = `${JSON.stringify(data, null, 2)}\n`;
}

async function askToDelete(request: SignedInRequest, error?: string): Promise<void> {
  const { services, user, fields } = request;
  if (await isLastAdmin(services.db, services.config, user.id)) {
    return showAccountPage(request, 'last_admin', {}, [backLink(request)]);
  }
  const label = text('delete.label', { username: user.username });
  const field = { name: 'confirm', label, value: fields.get('confirm') ?? '', autocomplete: 'off', error };
  const ask = form({ ...formAt(request, DELETE), fields: [field], button: text('delete.button'), look: 'danger' });
  showAccountPage(request, 'delete', {}, [ask, backLink(request, 'delete.keep')]);
}

async function deleteAccount(request: SignedInRequest): Promise<void> {
  const { services, user, fields } = request;
  if (nameKey(fields.get('confirm') ?? '') !== nameKey(user.username))
    return askToDelete(request, text('delete.wrong'));
  await deleteUser(services.db, user.id, async (tx) => {
    if (await isLastAdmin(tx, services.config, user.id)) throw new Failure(409, 'last_admin', LAST_ADMIN());
  });
  services.announceSignOut();
  redirectTo(request, DELETED);
}

export function addDataPages(gate: Gate): void {
  gate.add(DOWNLOAD, { get: offerDownload, post: download, fresh: true });
  gate.add(DELETE, { get: askToDelete, post: deleteAccount, fresh: true });
}

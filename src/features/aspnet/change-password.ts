import { admit } from '../../core/admission/admit.ts';
import { WRONG_PASSWORD } from '../../core/users/causes.ts';
import { hasPassword } from '../../core/users/details.ts';
import { changeOwnPassword, isOwnPassword } from '../../core/users/own-password.ts';
import { Refusal } from '../../platform/refusal.ts';
import { type Call, denied, requireCaller } from './caller.ts';
import { NO_PASSWORD } from './causes.ts';
import { InvalidModel, lengthFault, readModel, refuseFaults, required } from './model.ts';

const INCORRECT = { '': 'Incorrect password.' };

export async function changePassword(call: Call): Promise<void> {
  const { services, ctx, client } = call;
  const caller = await requireCaller(call);
  // A token from before the user added a second factor stays good for APIs, but not for changing the account.
  const { user, cause } = await admit(services, caller.user, caller.grant, { clients: [client] });
  if (cause) throw denied(cause);

  const model = await readModel(ctx);
  const [current, next] = [model('OldPassword'), model('NewPassword')];
  refuseFaults({
    'model.OldPassword': required(current, 'Current password'),
    'model.NewPassword': lengthFault(services.config, next, 'New password'),
    'model.ConfirmPassword':
      model('ConfirmPassword') === next ? undefined : 'The new password and confirmation password do not match.',
  });
  // An upstream's password must not buy a local one.
  if (!(await hasPassword(services.db, user.id))) throw new InvalidModel(INCORRECT, NO_PASSWORD());
  if (!(await isOwnPassword(services, ctx, user, current))) throw new InvalidModel(INCORRECT, WRONG_PASSWORD());
  try {
    await changeOwnPassword(services, user, next);
  } catch (error) {
    throw error instanceof Refusal ? new InvalidModel({ '': error.message }) : error;
  }
}

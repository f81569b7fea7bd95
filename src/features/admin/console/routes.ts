import type Router from '@koa/router';
import { apiRoute } from '../../../platform/http/answers.ts';
import type { Gate } from '../../../web/account/gate.ts';
import { AdminGate } from '../../../web/console/frame.ts';
import { STYLESHEET, STYLESHEET_ROUTE } from '../../../web/console/stylesheet.ts';
import { addAuditPages } from './audit.ts';
import { addClientPages } from './clients.ts';
import { addKeyPages } from './keys.ts';
import { showOverview } from './overview.ts';
import { addRolePages } from './roles.ts';
import { showUser } from './user.ts';
import { addUserActions } from './user-actions.ts';
import { addUserForms } from './user-forms.ts';
import { showUsers } from './users.ts';

export function addConsole(signedIn: Gate, router: Router): void {
  const gate = new AdminGate(signedIn);
  gate.add('/admin', { get: showOverview });
  gate.add('/admin/users', { get: showUsers });
  gate.add('/admin/users/:name', { get: showUser });
  addUserForms(gate);
  addUserActions(gate);
  addRolePages(gate);
  addClientPages(gate);
  addKeyPages(gate);
  addAuditPages(gate);
  router.get(STYLESHEET_ROUTE, apiRoute, (ctx) => {
    ctx.set('Cache-Control', 'public, max-age=86400');
    ctx.type = 'text/css';
    ctx.body = STYLESHEET;
  });
}

import type Router from '@koa/router';
import { answering, apiRoute } from '../../platform/http/answers.ts';
import { ANY_LENGTH } from '../../platform/http/body.ts';
import type { Gate } from '../../web/account/gate.ts';
import { showFaults } from '../../web/api/problems.ts';
import { AdminGate } from '../../web/console/frame.ts';
import { STYLESHEET, STYLESHEET_ROUTE } from '../../web/console/stylesheet.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { admit } from './api/admit.ts';
import { BASE, DOCUMENT } from './api/paths.ts';
import { addAuditPages } from './console/audit.ts';
import { addBulkRoles } from './console/bulk-roles.ts';
import { addClientPages } from './console/clients.ts';
import { addInvitations } from './console/invitations.ts';
import { addKeyPages } from './console/keys.ts';
import { showOverview } from './console/overview.ts';
import { addRolePages } from './console/roles.ts';
import { showUser } from './console/user.ts';
import { addUserActions } from './console/user-actions.ts';
import { addUserForms } from './console/user-forms.ts';
import { showUsers } from './console/users.ts';

function addConsole(signedIn: Gate, router: Router): void {
  const gate = new AdminGate(signedIn);
  gate.add('/admin', { get: showOverview });
  gate.add('/admin/users', { get: showUsers });
  gate.add('/admin/users/:name', { get: showUser });
  addUserForms(gate);
  addUserActions(gate);
  addInvitations(gate);
  addBulkRoles(gate);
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

export function routes({ router, gate, services }: Web): void {
  // The limit is applied where the body is read, so that a caller with no token learns only that.
  router.all(`${BASE}{/*rest}`, answering(ANY_LENGTH, showFaults), async (ctx) => {
    ctx.set('Cache-Control', 'no-store');
    const path = ctx.path.slice(BASE.length);
    const staff = ctx.method === 'GET' && path === DOCUMENT ? { roles: [] } : await admit(ctx, services);
    // The operations and their schemas are loaded by the first request that needs them.
    await (await import('./api/dispatch.ts')).dispatch(ctx, path, services, staff);
  });
  addConsole(gate, router);
}

export const sections: Sections = {
  console: [
    { text: 'Overview', route: '/admin', icon: 'M4 20V11M10 20V4M16 20v-6M21 20H3' },
    { text: 'Users', route: '/admin/users', icon: 'M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M4 21c0-8 16-8 16 0' },
    { text: 'Roles', route: '/admin/roles', icon: 'M12 3l8 3v6c0 5-4 8-8 9c-4-1-8-4-8-9V6zM9 12l2 2l4-4' },
    { text: 'Clients', route: '/admin/clients', icon: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z' },
    { text: 'Keys', route: '/admin/keys', icon: 'M3 16a4 4 0 1 0 8 0a4 4 0 1 0-8 0M10 13l10-10M16 7l3 3' },
    { text: 'Audit trail', route: '/admin/audit', icon: 'M5 3h14v18H5zM9 8h6M9 12h6M9 16h3' },
  ],
  adminApi: async () => (await import('./api/operations.ts')).OPERATIONS,
};

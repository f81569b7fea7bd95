import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import { Failure } from '../../platform/http/failure.ts';
import type { Gate, SignedInRequest } from '../account/gate.ts';
import { NOT_AN_ADMIN } from '../causes.ts';

type Handlers = Parameters<Gate['add']>[1];

function forAdmins(handler: Handlers['get']): Handlers['get'] {
  if (!handler) return undefined;
  return (request: SignedInRequest) => {
    // The gate has just read the user, so a lost role counts at once.
    if (request.user.roles.includes(ADMIN_ROLE)) return handler(request);
    throw new Failure(403, 'access_denied', NOT_AN_ADMIN({ role: ADMIN_ROLE }));
  };
}

/** Adds pages that only an admin can see. The console's pages are given this, and never the gate itself. */
export class AdminGate {
  readonly #gate: Gate;

  constructor(gate: Gate) {
    this.#gate = gate;
  }

  add(route: string, { get, post, fresh }: Handlers): void {
    this.#gate.add(route, { get: forAdmins(get), post: forAdmins(post), fresh });
  }
}

import type { Cause } from '../../platform/cause.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { Clients } from '../clients/clients.ts';
import { findUserById, type User } from '../users/user.ts';
import { SIGNED_OUT } from './causes.ts';
import type { Rechecks } from './rechecks.ts';
import { type Authentication, type Proof, whyGrantIsSuspended, whyNoNewGrant, whySignInEnded } from './rules.ts';

export interface Admitting {
  clients: Clients;
  config: Config;
  db: Queryable;
  /** Unset in a command, which only reads: the last answer of each directory then stands. */
  rechecks?: Rechecks;
}

export interface Use {
  /** Those that have to let the user in. Grantor's own pages have none. */
  clients?: Pick<Client, 'require_roles'>[];
  /** It uses a grant that exists, and does not make one or change the account. */
  ofGrant?: boolean;
}

/** Only without `cause` may the user go on. With a cause and a user, the sign-in counts but lacks something. */
export type Admission = { user: User; cause?: undefined } | { user?: User; cause: Cause };

/**
 * The one answer to "may this person still be in?". The user that it gives has the roles that count now, which can be
 * fewer than those of the one that it was given.
 */
export async function admit(
  services: Admitting,
  known: User,
  shown: Authentication,
  use: Use = {},
): Promise<Admission> {
  const { config, rechecks } = services;
  const before = whySignInEnded(config, known, shown);
  if (before) return { cause: before };
  const user = rechecks && known.links.length > 0 ? await rechecks.upToDate(config.upstreams, known) : known;
  if (!user) return { cause: SIGNED_OUT() };
  const after = user === known ? undefined : whySignInEnded(config, user, shown);
  if (after) return { cause: after };

  const whyNot = use.ofGrant ? whyGrantIsSuspended : whyNoNewGrant;
  const { clients = [{ require_roles: [] }] } = use;
  const cause = clients.map((client) => whyNot(config, user, client, shown.amr)).find(Boolean);
  return cause ? { user, cause } : { user };
}

/** For a browser's session, which names its user by id. */
export async function admitSession(services: Admitting, userId: string, shown: Authentication): Promise<Admission> {
  const user = await findUserById(services.db, userId);
  return user ? admit(services, user, shown) : { cause: SIGNED_OUT() };
}

/** The user of a login that has no session yet. Signing out another device cannot find it, and so voids them all. */
export async function admitProof(services: Admitting, proof: Proof): Promise<User | undefined> {
  const { user } = await admitSession(services, proof.userId, {
    ...proof,
    authTime: proof.sessionSince ?? proof.provedAt ?? epochSeconds(),
  });
  return user?.signOuts === (proof.signOuts ?? 0) ? user : undefined;
}

import { type Identity, linkIdentity } from '../../core/upstreams/identities.ts';
import { linksOf, unlinkIdentity } from '../../core/users/upstream-links.ts';
import type { Upstream } from '../../platform/config/types.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { backLink, confirmAt, emptyList, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, type Visit } from '../../web/account/gate.ts';
import { form } from '../../web/pages/forms.ts';
import { type Row, rows } from '../../web/pages/rows.ts';
import { tellOfLink } from './link-notice.ts';
import { identityByForm, showPasswordForm } from './links-password.ts';
import { beginTrip, browserUpstream, endTrip } from './requests.ts';

const ROUTE = '/account/links';

type Handler = (visit: Visit) => Promise<void> | void;

function upstreamOf({ parts, ctx }: Visit): Upstream {
  const upstream = parts.config.upstreams.find(({ id }) => id === ctx.params.upstream);
  if (!upstream) throw new Failure(404, 'not_found', 'There is no such way to sign in.');
  return upstream;
}

/** Every refusal leads back to the list. */
function forLocalUser(handle: Handler): Handler {
  return async (visit) => {
    const { parts, ctx, user } = visit;
    if (user.upstream) throw new Failure(403, 'access_denied', 'This account is kept elsewhere, and cannot be linked.');
    try {
      await handle(visit);
    } catch (error) {
      const link = { href: urlOf(parts.config.issuer, ROUTE), text: 'Back to linked accounts' };
      parts.pages.failWithLink(ctx, error, link);
    }
  };
}

async function show(visit: Visit): Promise<void> {
  const { db, config } = visit.parts;
  const linked = new Map((await linksOf(db, visit.user.id)).map((one) => [one.upstream, one.name ?? one.subject]));
  const names = new Map(config.upstreams.map(({ id, name }) => [id, name]));
  // An upstream that has left the config is still listed: its link would work again if it came back.
  const list = [...new Set([...names.keys(), ...linked.keys()])].map((id): Row => {
    const title = names.get(id) ?? id;
    const isLinked = linked.has(id);
    const button = isLinked ? 'Unlink' : 'Link';
    const target = isLinked ? formAt(visit, ROUTE, { unlink: id }) : formAt(visit, `${ROUTE}/${id}`);
    return {
      title,
      badge: isLinked ? 'Linked' : undefined,
      lines: [linked.get(id) ?? 'Not linked'],
      action: form({ ...target, button, buttonLabel: `${button} ${title}`, look: 'small' }),
    };
  });
  showAccountPage(visit, {
    title: 'Linked accounts',
    intro: 'Link an account that you have elsewhere, and you can sign in here with it.',
    content: [list.length > 0 ? rows({ rows: list }) : emptyList({ text: 'There is nothing to link.' })],
    actions: [backLink(visit)],
    wide: true,
  });
}

const ownerOf = ({ session, user }: Visit): string => `session ${session.uid} ${user.id} ${user.epoch}`;

async function link(visit: Visit, upstream: Upstream, identity: Identity): Promise<void> {
  const { parts, user } = visit;
  await linkIdentity(parts.db, user, upstream, identity, (tx) => tellOfLink(tx, parts, user, upstream));
  confirmAt(visit, ROUTE, 'linked');
}

async function begin(visit: Visit): Promise<void> {
  const upstream = upstreamOf(visit);
  if (upstream.type === 'oidc' || upstream.type === 'cas') {
    // Fresh, or whoever last used this browser at the upstream would get a way into this account.
    return beginTrip(visit, upstream, { owner: ownerOf(visit), back: `${ROUTE}/${upstream.id}/back`, maxAge: 0 });
  }
  if (!visit.fields.has('password')) return showPasswordForm(visit, upstream);
  const identity = await identityByForm(visit, upstream);
  if (identity) await link(visit, upstream, identity);
}

async function comeBack(visit: Visit): Promise<void> {
  const upstream = browserUpstream(visit.parts.config, visit.ctx.params.upstream);
  await link(visit, upstream, await endTrip(visit, upstream, ownerOf(visit)));
}

async function unlink(visit: Visit): Promise<void> {
  const { parts, user, session, fields } = visit;
  await unlinkIdentity(parts.db, user, fields.get('unlink') ?? '', session.uid);
  confirmAt(visit, ROUTE, 'unlinked');
}

export function addLinkPages(gate: Gate): void {
  gate.add(ROUTE, { get: forLocalUser(show), post: forLocalUser(unlink), fresh: true });
  gate.add(`${ROUTE}/:upstream`, { get: forLocalUser(show), post: forLocalUser(begin), fresh: true });
  // The session was fresh when the trip began, and the sign-in at the upstream may take a while.
  gate.add(`${ROUTE}/:upstream/back`, { get: forLocalUser(comeBack) });
}

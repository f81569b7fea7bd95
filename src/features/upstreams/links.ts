import { type Identity, readsRequests, takesPasswords, type Upstream } from '../../core/upstreams/connector.ts';
import { linkIdentity } from '../../core/upstreams/identities.ts';
import { tellUser } from '../../core/users/notices.ts';
import { linksOf, unlinkIdentity } from '../../core/users/upstream-links.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { backLink, confirmAt, rowsOr, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, type SignedInRequest } from '../../web/account/gate.ts';
import { form, linkTo, noticeOf, type Row } from '../../web/pages/blocks.ts';
import { CANNOT_LINK, NO_SUCH_UPSTREAM } from './causes.ts';
import { beginDetour, detourUpstream, finishDetour } from './detour.ts';
import { identityByForm, showPasswordForm } from './links-password.ts';
import { readRequest } from './presented.ts';
import { beginRequest, finishRequest, redirectUpstream } from './requests.ts';

const ROUTE = '/account/links';

type Handler = (request: SignedInRequest) => Promise<void> | void;

function upstreamOf({ services, ctx }: SignedInRequest): Upstream {
  const upstream = services.config.upstreams.find(({ id }) => id === ctx.params.upstream);
  if (!upstream) throw new Failure(404, 'not_found', NO_SUCH_UPSTREAM());
  return upstream;
}

/** Every refusal leads back to the list. */
function forLocalUser(handle: Handler): Handler {
  return async (request) => {
    const { services, ctx, user } = request;
    if (user.upstream) throw new Failure(403, 'access_denied', CANNOT_LINK());
    try {
      await handle(request);
    } catch (error) {
      const link = linkTo(services, ROUTE, 'links.back');
      services.pages.failWithLink(ctx, error, link);
    }
  };
}

async function show(request: SignedInRequest, notice?: string): Promise<void> {
  const { db, config } = request.services;
  const linked = new Map((await linksOf(db, request.user.id)).map((one) => [one.upstream, one.name ?? one.subject]));
  const names = new Map(config.upstreams.map(({ id, name }) => [id, name]));
  // One with `directory` has no links of its own: it makes and uses the directory's.
  const homes = new Map(config.upstreams.filter(readsRequests).map(({ id, connector }) => [id, connector.directory]));
  // An upstream that has left the config is still listed: its link would work again if it came back.
  const list = [...new Set([...names.keys(), ...linked.keys()])].map((id): Row => {
    const title = names.get(id) ?? id;
    const home = linked.has(id) ? id : (homes.get(id) ?? id);
    const isLinked = linked.has(home);
    const button = text(isLinked ? 'links.unlink' : 'links.link');
    const buttonLabel = text(isLinked ? 'links.unlink_label' : 'links.link_label', { upstream: title });
    const target = isLinked ? formAt(request, ROUTE, { unlink: home }) : formAt(request, `${ROUTE}/${id}`);
    return {
      title,
      badge: isLinked ? text('links.linked') : undefined,
      lines: [linked.get(home) ?? text('links.not_linked')],
      action: form({ ...target, button, buttonLabel, look: 'small' }),
    };
  });
  showAccountPage(request, 'links', {}, [noticeOf(notice), rowsOr('links.none', list)], [backLink(request)]);
}

const ownerOf = ({ session, user }: SignedInRequest): string => `session ${session.uid} ${user.id} ${user.epoch}`;

async function link(request: SignedInRequest, upstream: Upstream, identity: Identity): Promise<void> {
  const { services, user } = request;
  const values = { upstream: upstream.name, url: urlOf(services.config.issuer, ROUTE) };
  await linkIdentity(services.db, user, upstream, identity, (db) =>
    tellUser({ ...services, db }, user, 'mail.linked', values),
  );
  confirmAt(request, ROUTE, 'linked');
}

async function begin(request: SignedInRequest): Promise<void> {
  const upstream = upstreamOf(request);
  const trip = { owner: ownerOf(request), back: `${ROUTE}/${upstream.id}/back` };
  const elsewhere = detourUpstream(request.services.config, upstream.id);
  if (elsewhere) return beginDetour(request, elsewhere, trip);
  if (readsRequests(upstream)) {
    // A browser that is challenged sends the same form again, with its proof.
    const vouched = await readRequest(request, upstream);
    if (vouched) return link(request, vouched.home, vouched.identity);
    return show(request, text('links.nothing_presented', { name: upstream.name }));
  }
  if (!takesPasswords(upstream)) {
    // Fresh, or whoever last used this browser at the upstream would get a way into this account.
    return beginRequest(request, redirectUpstream(request.services.config, upstream.id), {
      ...trip,
      maxAge: 0,
    });
  }
  if (!request.fields.has('password')) return showPasswordForm(request, upstream);
  const identity = await identityByForm(request, upstream);
  if (identity) await link(request, upstream, identity);
}

async function comeBack(request: SignedInRequest): Promise<void> {
  const elsewhere = detourUpstream(request.services.config, request.ctx.params.upstream);
  if (elsewhere) {
    const { home, identity } = await finishDetour(request, elsewhere, ownerOf(request));
    return link(request, home, identity);
  }
  const upstream = redirectUpstream(request.services.config, request.ctx.params.upstream);
  await link(request, upstream, await finishRequest(request, upstream, ownerOf(request)));
}

async function unlink(request: SignedInRequest): Promise<void> {
  const { services, user, session, fields } = request;
  await unlinkIdentity(services.db, user, fields.get('unlink') ?? '', session.uid);
  confirmAt(request, ROUTE, 'unlinked');
}

export function addLinkPages(gate: Gate): void {
  gate.add(ROUTE, { get: forLocalUser(show), post: forLocalUser(unlink), fresh: true });
  gate.add(`${ROUTE}/:upstream`, { get: forLocalUser(show), post: forLocalUser(begin), fresh: true });
  // The session was fresh when the request began, and the sign-in at the upstream may take a while.
  gate.add(`${ROUTE}/:upstream/back`, { get: forLocalUser(comeBack) });
}

// What a new file takes from the clients that are not in it. There can be very many, so each loss is told once.
import { isDeepStrictEqual } from 'node:util';
import { clientUnder, listStored, readInForce, type StoredClient } from '../../core/clients/store.ts';
import { type ClientUsage, usageOf } from '../../core/clients/usage/index.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { namesHost } from '../../platform/http/untrusted.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { firstOf } from '../../platform/text/wording.ts';
import { type Loss, lossesOfClient, lossOfClient, type NamedLoss, named } from './losses.ts';

const PAGE_SIZE = 1000;
const MAX_NAMED = 3;
/** The keys of the file that a stored client depends on. */
const SHARED = ['issuer', 'apis', 'claims', 'client_registration', 'client_certificates'] as const;

/** The hosts for which the client relies on `allowed_hosts`, and no longer could. */
function lostHosts(client: Client, current: Config, proposed: Config): string[] {
  const [before = [], after = []] = [current, proposed].map((one) => one.client_registration?.allowed_hosts);
  if (isDeepStrictEqual(before, after)) return [];
  const urls = (texts: (string | undefined)[]): URL[] => texts.flatMap((text) => URL.parse(text ?? '') ?? []);
  const document = client.origin === 'document' ? client.client_id : undefined;
  const ofWorkloads = client.workload?.map(({ issuer, jwks, jwks_uri }) => (jwks ? undefined : (jwks_uri ?? issuer)));
  // A host that had to be named is taken to be a private one.
  const fetched = urls([document, client.jwks_uri, client.backchannel_logout_uri, ...(ofWorkloads ?? [])]).filter(
    (url) => namesHost(before, url),
  );
  return fetched.filter((url) => !namesHost(after, url)).map((url) => url.host);
}

function needsCertificates(client: Client, { client_certificates: certificates }: Config): boolean {
  const lacksCa = client.tls_client_auth_subject_dn !== undefined && !certificates?.trust;
  return lacksCa || (client.tls_client_certificate_bound_access_tokens && !certificates);
}

function* lossesOfOne(current: Config, proposed: Config, row: StoredClient, client: Client, usage?: ClientUsage) {
  const next = clientUnder(proposed, row);
  if (!next) {
    yield lossOfClient((name) => `shuts out ${name}`, usage);
    return;
  }
  if (current.issuer !== proposed.issuer) yield lossOfClient((name) => `changes the issuer for ${name}`, usage);
  if (needsCertificates(client, proposed) && !needsCertificates(client, current)) {
    yield lossOfClient((name) => `stops taking the certificate of ${name}`, usage);
  }
  if (lostHosts(client, current, proposed).length > 0) {
    yield lossOfClient((name) => `leaves out of \`allowed_hosts\` a host of ${name}`, usage);
  }
  yield* lossesOfClient({ config: current, client }, { config: proposed, client: next }, usage);
}

/** Counts the clients that share a loss, and keeps the few that used it last. */
class Tally {
  readonly #byKind = new Map<string, { count: number; latest: { id: string; loss: Loss }[] }>();

  add(id: string, loss: Loss): void {
    const kind = loss.what('');
    const { count = 0, latest = [] } = this.#byKind.get(kind) ?? {};
    const sorted = [...latest, { id, loss }].sort((a, b) => Number(b.loss.at ?? 0) - Number(a.loss.at ?? 0));
    this.#byKind.set(kind, { count: count + 1, latest: sorted.slice(0, MAX_NAMED) });
  }

  losses(): NamedLoss[] {
    return [...this.#byKind.values()].flatMap(({ count, latest }) => {
      const ids = firstOf(
        latest.map(({ id }) => `\`${id}\``),
        MAX_NAMED,
        count,
      );
      const name = count === 1 ? `the stored client ${ids}` : `${count.toLocaleString('en')} stored clients (${ids})`;
      return latest.slice(0, 1).map(({ loss }) => named(loss, name));
    });
  }
}

/** The stored clients whose id is in the first file and not in the second. */
async function onlyIn(db: Queryable, one: Config, other: Config): Promise<StoredClient[]> {
  const ids = [...one.clients.keys()].filter((id) => !other.clients.has(id));
  return (await readInForce(db, ids)).filter((row) => row !== null);
}

export async function lossesOfStored(db: Queryable, current: Config, proposed: Config): Promise<NamedLoss[]> {
  const tally = new Tally();
  for (const { client_id, last_used_at: at } of await onlyIn(db, proposed, current)) {
    tally.add(client_id, { what: (name) => `lets the file take the place of ${name}`, use: 'was used', at });
  }
  for (const { client_id } of await onlyIn(db, current, proposed)) {
    tally.add(client_id, { what: (name) => `stops hiding ${name}`, use: 'was used', at: null });
  }
  if (SHARED.every((key) => isDeepStrictEqual(current[key], proposed[key]))) return tally.losses();

  for (let after: string | undefined = ''; after !== undefined; ) {
    const rows = await listStored(db, { after, limit: PAGE_SIZE, blocked: false });
    const inForce = rows.flatMap((row) => {
      const isHidden = current.clients.has(row.client_id) || proposed.clients.has(row.client_id);
      const client = isHidden ? undefined : clientUnder(current, row);
      return client ? { row, client } : [];
    });
    const usage = await usageOf(
      db,
      current,
      inForce.map(({ client }) => client),
    );
    for (const { row, client } of inForce) {
      const id = row.client_id;
      for (const loss of lossesOfOne(current, proposed, row, client, usage.get(id))) tally.add(id, loss);
    }
    after = rows.at(PAGE_SIZE - 1)?.client_id;
  }
  return tally.losses();
}

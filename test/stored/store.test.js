import { describe, expect, it, vi } from 'vitest';
import { outlastCaches } from '../../src/core/clients/cache.ts';
import { Clients } from '../../src/core/clients/clients.ts';
import {
  addStored,
  getStored,
  listStored,
  removeStored,
  replaceEntry,
  setBlocked,
} from '../../src/core/clients/store.ts';
import { hashedForm } from '../../src/platform/config/secrets.ts';
import { useServer } from '../support/server.js';

const server = useServer();
const entry = { client_secret: hashedForm('a-stored-secret'), grant_types: ['client_credentials'] };
const add = (client_id, more = {}, origin = 'api') =>
  addStored(server.db, { client_id, origin, entry: { ...entry, ...more } });
const token = (id) =>
  server.request('/token', {
    method: 'POST',
    headers: { authorization: `Basic ${btoa(`${id}:a-stored-secret`)}` },
    body: new URLSearchParams({ grant_type: 'client_credentials' }),
  });

function counting() {
  const db = { query: vi.fn((...args) => server.db.query(...args)) };
  return { query: db.query, clients: new Clients(server.config, db) };
}

describe('a stored client', () => {
  it('gets a token, which is its last use', async () => {
    await add('first');
    expect((await token('first')).status).toBe(200);
    await vi.waitUntil(async () => (await getStored(server.db, 'first')).last_used_at, { timeout: 10_000 });
    await removeStored(server.db, 'first');
    expect(await server.db.query("SELECT FROM client_usage WHERE client_id = 'first'")).toEqual([]);
  });

  it('stays one object until it is changed, and is unknown once blocked', async () => {
    await Promise.all([add('same'), add('changed'), add('blocked')]);
    const { clients } = counting();
    const find = () => Promise.all(['same', 'changed', 'blocked'].map((id) => clients.find(id)));
    const before = await find();
    await replaceEntry(server.db, 'changed', { ...entry, client_name: 'New' });
    await setBlocked(server.db, 'blocked', true);
    await outlastCaches();
    const after = await find();
    expect(before.map(({ origin }) => origin)).toEqual(['api', 'api', 'api']);
    expect(after[0]).toBe(before[0]);
    expect(after[1].client_name).toBe('New');
    expect(after[2]).toBeUndefined();
  });

  it('loses to a client of the file, which costs no query', async () => {
    const [id] = server.config.clients.keys();
    await add(id);
    const { clients, query } = counting();
    expect((await clients.find(id)).origin).toBe('file');
    expect(query).not.toHaveBeenCalled();
  });

  it('never has the admin API, nor one that the file lacks', async () => {
    await add('greedy', { apis: ['urn:grantor:admin', 'https://gone.example.com'] });
    expect((await counting().clients.find('greedy')).apis).toEqual([]);
  });

  it('is listed by pages, by origin and by part of its name', async () => {
    for (const id of ['r-b', 'r-a', 'r-C']) await add(id, { client_name: `Shop ${id}%` }, 'registered');
    const ids = async (query) => (await listStored(server.db, { limit: 2, ...query })).map((row) => row.client_id);
    expect(await ids({ origins: ['registered'] })).toEqual(['r-C', 'r-a']);
    expect(await ids({ origins: ['registered'], after: 'r-a' })).toEqual(['r-b']);
    expect(await ids({ q: 'SHOP R-c%' })).toEqual(['r-C']);
    expect(await add('r-a')).toBe(false);
  });
});

describe('unknown ids', () => {
  it('share queries, and are remembered', async () => {
    const { clients, query } = counting();
    const ask = () => Promise.all(Array.from({ length: 400 }, (_, n) => clients.find(`nobody-${n}`)));
    expect(new Set((await Promise.all([ask(), ask()])).flat())).toEqual(new Set([undefined]));
    await clients.find('nobody-1');
    expect(query).toHaveBeenCalledTimes(1);
  });

  it('cost no query if no client could have them', async () => {
    const { clients, query } = counting();
    for (const id of [undefined, '', 'a\0b', 'é', 'x'.repeat(1025)]) expect(await clients.find(id)).toBeUndefined();
    expect(query).not.toHaveBeenCalled();
  });

  it('do not crowd out a client', async () => {
    await add('regular');
    const { clients } = counting();
    const before = await clients.find('regular');
    await Promise.all(Array.from({ length: 12_000 }, (_, n) => clients.find(`flood-${n}`)));
    expect(await clients.find('regular')).toBe(before);
  });

  it('are asked for again after a query that failed', async () => {
    await add('patient');
    const { clients, query } = counting();
    query.mockRejectedValueOnce(new Error('down'));
    await expect(clients.find('patient')).rejects.toThrow('down');
    expect((await clients.find('patient')).client_id).toBe('patient');
  });
});

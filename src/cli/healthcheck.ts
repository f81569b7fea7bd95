// A program of its own, for the container's HEALTHCHECK. It exits 0 if the server answers at /healthz.
import { get } from 'node:http';
import { get as getOverTls } from 'node:https';
import { type Address, parseAddress } from '../platform/config/address.ts';

const TIMEOUT_MS = 2000;
const LOOPBACK_OF = new Map([
  ['0.0.0.0', '127.0.0.1'],
  ['::', '::1'],
]);

/** The file comes last, since a server runs on while its file is broken. */
async function listener(): Promise<Address | undefined> {
  const { GRANTOR_LISTEN, GRANTOR_CONFIG } = process.env;
  if (GRANTOR_LISTEN) return parseAddress(GRANTOR_LISTEN);
  const { loadConfig } = await import('../server/config.ts');
  return (await loadConfig(GRANTOR_CONFIG || 'grantor.yaml')).config.listen[0];
}

function answers(request: typeof getOverTls, { host, port }: Address): Promise<boolean> {
  const target = { host: LOOPBACK_OF.get(host) ?? host, port, path: '/healthz' };
  // The certificate is for the public name. Nothing secret is sent, and only the status is read.
  const options = { agent: false, rejectUnauthorized: false, signal: AbortSignal.timeout(TIMEOUT_MS) };
  return new Promise((resolve) => {
    request({ ...target, ...options }, (res) => resolve(res.resume().statusCode === 200)).on('error', () =>
      resolve(false),
    );
  });
}

const address = await listener();
if (!address || !((await answers(get, address)) || (await answers(getOverTls, address)))) {
  console.error('The server does not answer at /healthz.');
  process.exitCode = 1;
}

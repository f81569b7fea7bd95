import { once } from 'node:events';
import { createServer } from 'node:https';
import tls from 'node:tls';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, beforeAll } from 'vitest';
import { serverCertificate } from '../support/certificates.js';

export const JWT_BEARER = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';

export const register = (server, metadata, headers) =>
  server.request('/reg', {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: typeof metadata === 'string' ? metadata : JSON.stringify(metadata),
  });

/** An https listener on loopback that this process trusts. `answers` has, by path, JSON or a handler. */
export function useHost() {
  const host = { answers: {}, seen: [], connections: 0 };
  const trusted = tls.getCACertificates();
  let listener;
  beforeAll(async () => {
    const { cert, key } = await serverCertificate();
    tls.setDefaultCACertificates([cert]);
    listener = createServer({ cert, key }, (req, res) => {
      host.seen.push(req.url);
      const answer = host.answers[req.url];
      if (typeof answer === 'function') answer(res);
      else res.writeHead(answer ? 200 : 404).end(JSON.stringify(answer));
    });
    listener.on('connection', () => host.connections++);
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    host.port = listener.address().port;
    host.origin = `https://127.0.0.1:${host.port}`;
  });
  afterAll(() => {
    tls.setDefaultCACertificates(trusted);
    listener.closeAllConnections();
    listener.close();
  });
  return host;
}

export async function signer(kid = 'one', alg = 'ES256') {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  const now = () => Math.floor(Date.now() / 1000);
  return {
    jwks: { keys: [{ ...(await exportJWK(publicKey)), kid }] },
    sign: (claims) => new SignJWT({ exp: now() + 600, ...claims }).setProtectedHeader({ alg, kid }).sign(privateKey),
  };
}

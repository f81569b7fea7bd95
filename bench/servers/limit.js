// The limit: node:http that checks nothing, and only signs, verifies an assertion and signs, only verifies a password's hash, or only answers.
import { createPublicKey, verify } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import argon2 from '@node-rs/argon2';
import reference from 'argon2';
import { Hasher } from '../../dist/core/users/hasher.js';
import { USER } from '../fixture.js';
import { signedToken } from './signer.js';

const hash = await new Hasher().hash(USER.password);
const clientKey = createPublicKey({ key: JSON.parse(process.argv[3]).keys[0], format: 'jwk' });

/** The assertion is the form's last field. RSA verifies so quickly that another thread would only add to the cost. */
function isAsserted(form) {
  const [start, dot] = [form.lastIndexOf('=') + 1, form.lastIndexOf('.')];
  return verify(
    'sha256',
    Buffer.from(form.slice(start, dot)),
    clientKey,
    Buffer.from(form.slice(dot + 1), 'base64url'),
  );
}

const ROUTES = {
  '/asserted': async (req) => (isAsserted(await text(req)) ? { access_token: await signedToken() } : {}),
  '/token': async () => ({ access_token: await signedToken() }),
  '/hash': async () => ({ active: await argon2.verify(hash, USER.password) }),
  '/reference-hash': async () => ({ active: await reference.verify(hash, USER.password) }),
};

createServer(async (req, res) => {
  if (req.url !== '/asserted') req.resume();
  const answer = (await ROUTES[req.url]?.(req)) ?? { active: true };
  res.setHeader('Content-Type', 'application/json');
  res.end(JSON.stringify(answer));
}).listen(Number(process.argv[2]), '127.0.0.1');

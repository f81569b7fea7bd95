// The limit: node:http that checks nothing, and only signs, only verifies a password's hash, or only answers.
import { createServer } from 'node:http';
import argon2 from '@node-rs/argon2';
import reference from 'argon2';
import { Hasher } from '../../dist/core/users/hasher.js';
import { USER } from '../fixture.js';
import { signedToken } from './signer.js';

const hash = await new Hasher().hash(USER.password);
const ROUTES = {
  '/token': async () => ({ access_token: await signedToken() }),
  '/hash': async () => ({ active: await argon2.verify(hash, USER.password) }),
  '/reference-hash': async () => ({ active: await reference.verify(hash, USER.password) }),
};

createServer(async (req, res) => {
  req.resume();
  const answer = (await ROUTES[req.url]?.()) ?? { active: true };
  res.setHeader('Content-Type', 'application/json');
  res.end(JSON.stringify(answer));
}).listen(Number(process.argv[2]), '127.0.0.1');

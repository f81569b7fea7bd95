// The login and consent app that Hydra needs. It reads each request and accepts it. Only signed-in browsers are
// measured, so the first visit asks for no password.
import { createServer } from 'node:http';
import { USER } from '../fixture.js';
import { call } from '../http.js';

const [port, admin] = process.argv.slice(2);
const DECISIONS = {
  login: ({ skip, subject }) => (skip ? { subject } : { subject: USER.name, remember: true }),
  consent: (asked) => ({
    grant_scope: asked.requested_scope,
    grant_access_token_audience: asked.requested_access_token_audience,
  }),
};

createServer(async (req, res) => {
  const [step, query] = req.url.slice(1).split('?');
  if (!Object.hasOwn(DECISIONS, step)) return res.end();
  try {
    const url = `${admin}/admin/oauth2/auth/requests/${step}`;
    const decision = DECISIONS[step](await call('GET', `${url}?${query}`));
    const { redirect_to } = await call('PUT', `${url}/accept?${query}`, decision);
    res.writeHead(303, { location: redirect_to }).end();
  } catch (error) {
    res.writeHead(500).end(error.message);
  }
}).listen(Number(port), '127.0.0.1');

import { SITE, USER } from './fixture.js';
import { newBrowser } from './flows.js';

/** What a proxy sends for a visitor who has signed in. With no `Accept`, a refusal is a 401, which voids the run. */
export async function siteCheck(server) {
  const url = `${server.url}/forward-auth/site?cookies=app`;
  const cookieOf = (answer) => answer.headers.getSetCookie()[0].split(';')[0];
  const visit = (page, cookie = '') =>
    fetch(url, { redirect: 'manual', headers: { 'X-Original-URL': page, Accept: 'text/html', Cookie: cookie } });
  const begun = await visit(`${SITE}/`);
  const { location } = await newBrowser().authorize(
    begun.headers.get('location'),
    { username: USER.name },
    { password: USER.password },
  );
  const finished = await visit(location.href, cookieOf(begun));
  const headers = {
    'X-Forwarded-Proto': 'https',
    'X-Forwarded-Host': new URL(SITE).host,
    'X-Forwarded-Uri': '/pages/start?edit=1',
    Cookie: `${cookieOf(begun)}; ${cookieOf(finished)}`,
  };
  return { url, headers };
}

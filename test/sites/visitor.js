import { request } from 'node:http';
import { text } from 'node:stream/consumers';

export const WIKI = 'https://wiki.example.com';
export const BOARD = 'http://board.example.org:8000';
export const SITES = [
  { id: 'wiki', name: 'The <Wiki>', url: WIKI, require_roles: ['staff'], public_paths: ['/health', '/static/'] },
  { id: 'board', url: BOARD },
];
export const PAGE = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };

/** By node:http, since fetch sets Sec-Fetch-Mode itself. */
export function send(url, { body, ...options }, makeRequest = request) {
  return new Promise((resolve, reject) => {
    makeRequest(url, options, async (res) => {
      const { location, 'set-cookie': cookies = [] } = res.headers;
      const headers = new Headers(res.headers);
      resolve({ status: res.statusCode, headers, location, cookies, text: await text(res) });
    })
      .on('error', reject)
      .end(body);
  });
}

export const ask = (server, headers, query = '') => send(server.url(`/forward-auth/site${query}`), { headers });

export function forwarded(url) {
  const [, proto, host, uri] = /^(\w+):\/\/([^/]+)(.*)$/.exec(url);
  return { 'x-forwarded-proto': proto, 'x-forwarded-host': host, 'x-forwarded-uri': uri };
}

/** A browser behind a proxy. It has one jar for all sites, so that each is also shown the others' cookies. */
export class SiteVisitor {
  jar = new Map();

  constructor(server) {
    this.server = server;
    this.agent = server.agent();
  }

  get cookie() {
    return [...this.jar].map((pair) => pair.join('=')).join('; ');
  }

  async open(url, headers = PAGE, query = '') {
    const answer = await ask(this.server, { ...forwarded(String(url)), cookie: this.cookie, ...headers }, query);
    for (const line of answer.cookies) {
      const [name, value] = line.split(';')[0].split('=');
      if (value) this.jar.set(name, value);
      else this.jar.delete(name);
    }
    return answer;
  }

  /** Gives the URL on the site that the sign-in leads to. */
  async callbackFor(url, user) {
    return (await this.agent.authorize((await this.open(url)).location, user)).location;
  }

  async signIn(url, user) {
    return this.open(await this.callbackFor(url, user));
  }

  async statusAt(url) {
    return (await this.open(url, { accept: '*/*' })).status;
  }
}

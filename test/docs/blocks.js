import { expect, test } from 'vitest';
import { PAGES } from './markdown.js';

/** Every fenced block. Its key is its page, its section's anchor, its language and, from the second on, its number. */
export const BLOCKS = [...PAGES].flatMap(([page, sections]) =>
  sections.flatMap(({ anchor, prose, blocks }) =>
    blocks.map(({ language, text }, index) => {
      const number = blocks.slice(0, index + 1).filter((block) => block.language === language).length;
      return { key: `${page}#${anchor} ${language}${number > 1 ? ` ${number}` : ''}`, page, language, text, prose };
    }),
  ),
);

export const NOT_RUN = {
  'docs/apis.md#aspnet-core csharp': 'needs .NET',
  'docs/apis.md#spring java': 'needs Java and Spring',
  'docs/apis.md#caddy caddyfile': 'needs Caddy',
  'docs/apis.md#traefik yaml': 'needs Traefik',
  'docs/deployment.md#one-container sh': 'needs a Docker engine',
  'docs/deployment.md#one-container sh 2': 'needs a Docker engine',
  'docs/deployment.md#compose sh 2': 'needs a Docker engine',
  'docs/deployment.md#kubernetes sh': 'needs a cluster',
  'docs/deployment.md#the-package sh': 'needs the network; scripts/check-package.js takes the same steps',
  'docs/moving-in.md#aspnet-identity powershell': 'needs PowerShell and SQL Server',
  'docs/moving-in.md#keycloak sh': 'needs Keycloak',
  'docs/moving-in.md#auth0 sh': 'needs an Auth0 tenant',
  'docs/performance.md#running-it sh': 'takes most of an hour',
  'docs/moving-in.md#validating-tokens-in-an-owin-api csharp': 'needs the .NET Framework',
};

/** These are run by the tests that start their programs anyway. */
export const RUN_ELSEWHERE = {
  'docs/apis.md#dovecot dovecot': 'test/clients/dovecot.test.js',
  'docs/apis.md#dovecot dovecot 2': 'test/clients/dovecot.test.js',
  'docs/apis.md#haproxy haproxy': 'test/clients/haproxy.test.js',
  'docs/apis.md#nginx nginx': 'test/clients/nginx.test.js',
  'docs/certificates.md#behind-a-proxy nginx': 'test/certificates/nginx.test.js',
  'docs/kerberos.md#kerberos-and-windows-sign-in yaml': 'test/upstream/kerberos.test.js',
  'docs/sites.md#caddy caddyfile': 'test/sites/proxies.js',
  'docs/sites.md#nginx nginx': 'test/sites/proxies.js',
  'docs/sites.md#traefik yaml': 'test/sites/proxies.js',
  'docs/apis.md#python python': 'test/clients/python.test.js',
};

/** The file of this folder that has to run a block. */
function runnerOf({ key, page, language }) {
  if (key in NOT_RUN || key in RUN_ELSEWHERE) return undefined;
  if (language === 'yaml') return 'config';
  return { 'README.md': 'readme', 'docs/setup.md': 'setup' }[page] ?? (language === 'js' ? 'code' : 'commands');
}

export const blocksFor = (runner) => BLOCKS.filter((block) => runnerOf(block) === runner);

export function sample(key) {
  const block = BLOCKS.find((candidate) => candidate.key === key);
  if (!block) throw new Error(`The docs have no block "${key}".`);
  return block.text;
}

/** A test for each of a runner's blocks, in the docs' order. `checks` has a function of the block's text for each key. */
export function testBlocks(runner, checks) {
  const blocks = blocksFor(runner);
  test('each block has a check here, or is listed in blocks.js', () => {
    expect(blocks.map(({ key }) => key)).toEqual(Object.keys(checks));
  });
  for (const { key, text } of blocks) if (key in checks) test(key, () => checks[key](text));
}

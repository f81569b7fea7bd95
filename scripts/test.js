import { join } from 'node:path';
import { prepareCheckout, projectNode, root } from './checkout.js';
import { run } from './run.js';
import { canInstallTools, installMissingTools } from './tools.js';

/** Together they take minutes, so `npm test` leaves them to `npm run test:long`. CI runs both. */
const LONG = [
  'test/access/endings.test.js',
  'test/browser/console.test.js',
  'test/browser/journey.test.js',
  'test/browser/login.test.js',
  'test/browser/help-desk.test.js',
  'test/browser/pages.test.js',
  'test/browser/upstreams.test.js',
  'test/clients/dovecot.test.js',
  'test/clients/haproxy.test.js',
  'test/config/properties.test.js',
  'test/dev/dev.test.js',
  'test/dev/watch.test.js',
  'test/docs/readme.test.js',
  'test/docs/setup.test.js',
  'test/drill/drill.test.js',
  'test/examples/examples.test.js',
  'test/explain/request-ids.test.js',
  'test/http/hostile.test.js',
  'test/http/tinyproxy.test.js',
  'test/operation/restart.test.js',
  'test/operation/terminal.test.js',
  'test/operation/waiting.test.js',
  'test/redis/failover.test.js',
  'test/redis/topologies.test.js',
  'test/replicas/outages.test.js',
  'test/scim/tester.test.js',
  'test/sites/proxies.test.js',
  'test/store/accounts.test.js',
  'test/store/connecting.test.js',
  'test/store/embedded.test.js',
  'test/store/failover.test.js',
  'test/store/privileges.test.js',
  'test/store/settings.test.js',
  'test/throttle/office.test.js',
  'test/upstream/active-directory.test.js',
  'test/upstream/keycloak.test.js',
  'test/upstream/kerberos.test.js',
  'test/upstream/preset-hosts.test.js',
  'test/upstream/simplesamlphp.test.js',
];

function vitestArguments(given) {
  if (given.length === 0) return LONG.map((file) => `--exclude=${file}`);
  return given.flatMap((argument) => (argument === '--long' ? LONG : argument));
}

await prepareCheckout();
// If this fails the suites that need a tool are skipped and named, or under CI=true fail.
if (canInstallTools()) await installMissingTools();

const vitest = join(root, 'node_modules', 'vitest', 'vitest.mjs');
process.exitCode = await run(projectNode(), [vitest, 'run', ...vitestArguments(process.argv.slice(2))], { cwd: root });

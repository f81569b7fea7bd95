import { canInstallTools, installMissingTools, TOOLS } from './tools.js';

if (canInstallTools()) {
  process.exitCode = await installMissingTools();
} else {
  const packages = Object.values(TOOLS).map(({ debian, conda, pypi }) => debian ?? conda ?? pypi?.[0]);
  console.error(`This needs root on Debian. Elsewhere, install the like of: ${packages.join(', ')}.`);
  process.exitCode = 1;
}

// npm run bench -- [--rounds N] [--seconds N] [--warm-up N] [--hydra PATH] [--no-keycloak] [--json FILE] [WORK...]
import { existsSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { findTool } from '../scripts/tools.js';
import { inScratchFolder } from '../scripts/trial.js';
import { Fleet } from './fleet.js';
import { compare } from './measure.js';
import { printCosts, printWork } from './report.js';
import { HEADLINE, WORKS } from './works.js';

const { values, positionals } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '4' },
    'warm-up': { type: 'string', default: '120' },
    hydra: { type: 'string', default: process.env.HYDRA ?? '' },
    'no-keycloak': { type: 'boolean' },
    json: { type: 'string' },
  },
  allowPositionals: true,
});
const [rounds, seconds, warmUp] = [values.rounds, values.seconds, values['warm-up']].map(Number);
const named = positionals.flatMap((name) => (name === 'headline' ? HEADLINE : name));
const chosen = named.length > 0 ? named : Object.keys(WORKS);

function refuse(message) {
  console.error(message);
  process.exit(2);
}
if (![rounds, seconds, warmUp].every((n) => Number.isInteger(n) && n > 0)) {
  refuse('--rounds, --seconds and --warm-up take a count.');
}
if (!chosen.every((work) => Object.hasOwn(WORKS, work))) {
  refuse(
    `There is no work ${chosen.find((work) => !Object.hasOwn(WORKS, work))}. The works are ${Object.keys(WORKS).join(', ')}. "headline" names the first ${HEADLINE.length}.`,
  );
}
if (!findTool('wrk')) refuse('Put wrk on the PATH. Debian has it in the package wrk.');
if (values.hydra && !existsSync(values.hydra)) refuse(`There is no Hydra at ${values.hydra}.`);

const peers = {
  keycloak: !values['no-keycloak'] && Boolean(findTool('mvn')),
  hydra: values.hydra && resolve(values.hydra),
};
const machine = { node: process.version, cores: availableParallelism(), processor: cpus()[0]?.model };
console.log(`Node ${machine.node}, ${machine.cores} cores, medians of ${rounds} x ${seconds} s`);
if (!peers.keycloak && !values['no-keycloak']) console.log('Keycloak is left out: it needs mvn and Java.');
if (!peers.hydra) console.log('Hydra is left out: give its binary with --hydra or HYDRA.');

await inScratchFolder(async (folder) => {
  const fleet = new Fleet(folder, peers);
  const results = { ...machine, rounds, seconds, works: {}, servers: fleet.costs };
  try {
    for (const work of chosen) {
      const sides = await WORKS[work](fleet.get);
      await fleet.stopUnused();
      results.works[work] = await compare(sides, { rounds, seconds, warmUp, folder, running: fleet.running });
      await fleet.noteMemory();
      printWork(work, results.works[work]);
      if (values.json) writeFileSync(values.json, `${JSON.stringify(results, null, 2)}\n`);
    }
    printCosts(fleet.costs);
  } finally {
    await fleet.stop();
  }
});

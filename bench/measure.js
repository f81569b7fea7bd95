// Warms the sides of a work up, and runs its rounds.
import { setTimeout as sleep } from 'node:timers/promises';
import { prepareFlows } from './flows.js';
import { compilerMs, processorMs } from './usage.js';
import { prepareWrk } from './wrk.js';

const WARM_UP_SECONDS = 4;
/** A JVM counts as warm when compiling takes less than this part of its time. */
const WARM_SHARE = 0.05;
const JVM_STEP_SECONDS = 5;
/** With more, the compiler's thread would get little of the cores, and warming would take many minutes. */
const JVM_CONNECTIONS = 3;

const pidsOf = (servers) => servers.flatMap(({ pid, postgresPid, appPid }) => [pid, postgresPid, appPid]);

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Waits a while for what the last turn left behind, such as compiling or a vacuum, so that the next does not pay. */
async function untilQuiet(servers) {
  for (let tries = 0; tries < 20; tries++) {
    const before = processorMs(pidsOf(servers));
    await sleep(100);
    if (!(processorMs(pidsOf(servers)) - before > 20)) return;
  }
}

async function turn(side, seconds, { folder, running }, changes) {
  const request = { ...side.request, ...changes };
  const { server, behind = [] } = request;
  const wanted = Math.ceil(side.mostPerSecond * seconds);
  const run = await (request.flows ? prepareFlows(request, seconds) : prepareWrk(request, seconds, folder, wanted));
  const during = request.during && (await prepareWrk(request.during, seconds));
  if (!changes) await untilQuiet(running());
  const read = () => [processorMs(pidsOf([server, ...behind])), server.isJvm ? compilerMs(server.pid) : 0];
  const before = read();
  const [result] = await Promise.all([run(), during?.()]);
  const [spent, compiling] = read().map((ms, at) => ms - before[at]);
  if (result.short) {
    side.mostPerSecond *= 2;
    return turn(side, seconds, { folder, running }, changes);
  }
  side.mostPerSecond = result.rate * 1.6 + 100;
  return { ...result, cpuMs: spent / result.count, compiling: compiling / spent };
}

async function warmUp(side, settings) {
  if (side.request.server.isJvm) {
    for (let left = settings.warmUp; left > 0; left -= JVM_STEP_SECONDS) {
      const seconds = Math.min(left, JVM_STEP_SECONDS);
      side.compiling = (await turn(side, seconds, settings, { connections: JVM_CONNECTIONS })).compiling;
      if (side.compiling < WARM_SHARE) break;
    }
  }
  await turn(side, Math.min(WARM_UP_SECONDS, settings.seconds), settings, {});
}

/** The sides take turns in every round, so that a change in the machine's load meets them all. */
export async function compare(requests, settings) {
  const sides = Object.entries(requests).map(([name, request]) => ({
    name,
    request,
    mostPerSecond: 2000,
    results: [],
  }));
  for (const side of sides) await warmUp(side, settings);
  for (let done = 0; done < settings.rounds; done++) {
    for (const side of sides) side.results.push(await turn(side, settings.seconds, settings));
  }
  const first = sides[0].results;
  return sides.map(({ name, request, results, compiling = 0 }) => {
    const middle = (key) => median(results.map((result) => result[key]));
    const ratio = (key) => median(results.map((result, at) => first[at][key] / result[key]));
    // Under full load the compiler may only be starved, so the warm-up's last share counts too.
    const share = Math.max(compiling, middle('compiling'));
    const cold = share >= WARM_SHARE && `Not fully warm: compiling took ${Math.round(share * 100)}% of its time`;
    return {
      name,
      rate: middle('rate'),
      p99: middle('p99'),
      cpuMs: middle('cpuMs'),
      rateRatio: ratio('rate'),
      p99Ratio: ratio('p99'),
      note: [request.note, cold].filter(Boolean).join('. '),
      rounds: results,
    };
  });
}

import type { Upstream } from '../../core/upstreams/connector.ts';
import type { Config } from '../../platform/config/types.ts';
import { Failure } from '../../platform/http/failure.ts';
import { type Finding, ok, warning } from './finding.ts';

/** One that is down is no fault, since everyone else can still sign in. */
async function checkUpstream({ id, connector }: Upstream): Promise<Finding[]> {
  if (!connector.examine) return [];
  try {
    const notes = await connector.examine();
    if (notes.length === 0) return [ok('upstreams', `The upstream ${id} is ready for sign-ins.`)];
    return notes.map(({ message, advice }) => warning('upstreams', message, advice));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const advice = 'Check its settings, and that this machine can reach it.';
    return [warning('upstreams', `No sign-in can begin at ${error.cause.reason}.`, advice)];
  }
}

export async function checkUpstreams({ upstreams }: Config): Promise<Finding[]> {
  return (await Promise.all(upstreams.map(checkUpstream))).flat();
}

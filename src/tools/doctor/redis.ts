import { connectRedis, type RedisStore } from '../../platform/store/redis/connection.ts';
import { UnfitRedis } from '../../platform/store/redis/faults.ts';
import { RedisShortLived } from '../../platform/store/redis/short-lived.ts';
import { compareClock, type Finding, fault, faultFrom, ok, skipped, warning } from './finding.ts';

export async function* checkRedis(url: string, issuer: string): AsyncGenerator<Finding> {
  try {
    const redis = await connectRedis(url);
    try {
      yield* checkServer(redis, issuer);
    } finally {
      await redis.close();
    }
  } catch (error) {
    const advice = 'Check that Redis is running, and the host, password and TLS settings of redis_url.';
    yield error instanceof UnfitRedis
      ? fault('redis', `${error.meaning} (${error.answer})`, error.advice)
      : faultFrom('redis', error, advice);
  }
}

async function* checkServer(redis: RedisStore, issuer: string): AsyncGenerator<Finding> {
  await new RedisShortLived(redis, issuer).ping();
  yield ok('redis', 'Redis answers, and takes the commands that logins use.');
  // An ACL may withhold these two commands.
  yield* await redis
    .call((client) => client.info())
    .then(checkInfo, () => [skipped('redis', 'Redis does not give INFO, so its eviction policy is unknown.')]);
  yield await compareClock('Redis', async () => {
    const [seconds, microseconds] = await redis.call((client) => client.time());
    return Number(seconds) * 1000 + Number(microseconds) / 1000;
  }).catch(() => skipped('clock', 'Redis does not give its TIME.'));
}

function checkInfo(info: string): Finding[] {
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  if (field('role') === 'slave') return [fault('redis', 'It is a replica.', 'Point redis_url at the primary.')];
  const policy = field('maxmemory_policy');
  // Every key of Grantor's expires, so the volatile policies evict them too.
  if (!policy || policy === 'noeviction' || field('maxmemory') === '0') return [];
  return [
    warning(
      'redis',
      `With maxmemory-policy ${policy}, a full Redis drops logins in progress and replay marks, so a proof could be used twice.`,
      'Set maxmemory-policy to noeviction.',
    ),
  ];
}

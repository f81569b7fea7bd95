import { Unavailable } from '../../refusal.ts';
import { reasonOf } from '../errors.ts';

const RIGHTS = '~grantor:* +get +set +getdel +eval +ping +select, and in a cluster +cluster|slots +asking';

/** Answers that waiting is unlikely to change: what each means, and what to do. The first that matches counts. */
const FAULTS: [answer: RegExp, meaning: string, advice: string][] = [
  [
    /no Sentinel.*(NOAUTH|WRONGPASS|invalid password)/,
    'The Sentinels refuse the password.',
    'Give theirs in the parameter sentinel_password of redis_url.',
  ],
  [
    /no Sentinel.*NOPERM/,
    "The Sentinels' ACL lacks a right.",
    'Give the user +sentinel|get-master-addr-by-name +subscribe &+switch-master.',
  ],
  [
    /no Sentinel.*invalid reply/,
    'The Sentinels know no primary of that name.',
    'In redis_url, put the name from their `sentinel monitor` line after the hosts, as in /mymaster.',
  ],
  [
    /unknown command .sentinel/i,
    'redis_url names a Redis node as a Sentinel.',
    "Use the Sentinels' port, usually 26379, or start redis_url with redis://.",
  ],
  [
    /cluster support disabled|unknown command .cluster/i,
    'This Redis is not a cluster.',
    'Start redis_url with redis://, or with redis+sentinel:// for Sentinels.',
  ],
  [
    /unknown command .(set|select)\b/i,
    "This is a Sentinel's port, or a server that has SET or SELECT turned off.",
    'For Sentinels, write redis_url as redis+sentinel://host1:26379,host2:26379/mymaster.',
  ],
  [
    /^(MOVED|ASK) |not allowed in cluster mode/,
    'This is one node of a Redis Cluster.',
    'Write redis_url as redis+cluster://host1:6379,host2:6379, with no database number.',
  ],
  [
    /CLUSTERDOWN/,
    'The Redis Cluster is down, or not set up.',
    'Run `redis-cli --cluster check`, and see that redis_url starts with redis+cluster://.',
  ],
  [
    /unknown command .getdel/i,
    'This Redis has no GETDEL.',
    'Use Redis 6.2 or later, or Valkey, and leave GETDEL turned on.',
  ],
  [
    /unknown (Redis )?command (.(get|eval|ping)\b|called from)/i,
    'This Redis has a command turned off that logins use.',
    'Turn on GET, SET, GETDEL, EVAL and PING.',
  ],
  [/\bOOM\b/, 'Redis is full.', 'Raise its maxmemory, or remove what other programs keep there.'],
  [
    /READONLY|MASTERDOWN/,
    'This Redis is a read-only replica.',
    'Point redis_url at the primary, or at its Sentinels with redis+sentinel://.',
  ],
  [/NOPERM|ACL failure|user executing the script/, "The Redis user's ACL lacks a right.", `Give it ${RIGHTS}.`],
  [
    /NOAUTH|WRONGPASS|invalid password/,
    'Redis refuses the user or the password.',
    'Correct them in redis_url, with symbols percent-encoded.',
  ],
  [/MISCONF/, 'Redis cannot save to its disk, and so refuses writes.', 'Mend the disk, or turn saving off.'],
  [
    /NOREPLICAS/,
    'Redis has too few replicas, and so refuses writes.',
    'Bring the replicas back, or lower min-replicas-to-write.',
  ],
  [
    /DB index/,
    'Redis has no database of that number.',
    'Correct the number in redis_url. For a cluster, use redis+cluster:// and no number.',
  ],
  [/^DENIED/, 'Redis is in protected mode.', 'Give it a password, and put that in redis_url.'],
];

/** Redis is there, and cannot do the job. */
export class UnfitRedis extends Unavailable {
  /** This and the advice are fixed texts, with no address or name. */
  readonly meaning: string;
  readonly advice: string;
  readonly answer: string;

  constructor(reason: string, meaning: string, advice: string) {
    super(`Redis is unavailable: ${meaning} ${advice} (${reason})`);
    this.meaning = meaning;
    this.answer = reason;
    this.advice = advice;
  }
}

/** Only the text is kept: ioredis hangs the command, with its arguments, on an error. */
export function redisUnavailable(error: unknown): Unavailable {
  const reason = describe(error);
  const known = FAULTS.find(([answer]) => answer.test(reason));
  return known ? new UnfitRedis(reason, known[1], known[2]) : new Unavailable(`Redis is unavailable: ${reason}`);
}

/** Redis quotes the arguments of a command that it does not know, and that command can be AUTH. */
export function describe(error: unknown): string {
  if (error instanceof Error && 'lastNodeError' in error && error.lastNodeError) return describe(error.lastNodeError);
  return reasonOf(error).replace(/, with args beginning with.*/s, '');
}

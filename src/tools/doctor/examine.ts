import { X509Certificate } from 'node:crypto';
import type { Config } from '../../platform/config/types.ts';
import { Refusal } from '../../platform/refusal.ts';
import { loadConfig, loadForServing } from '../../server/config.ts';
import { type Finding, fault, ok, skipped, warning } from './finding.ts';
import { checkSmtp } from './mail.ts';
import { checkPostgres } from './postgres.ts';
import { checkUpstreams } from './upstreams.ts';
import { lookForWarnings } from './warnings.ts';

const DAY_MS = 86_400_000;
const RENEW_WITHIN_MS = 14 * DAY_MS;

function checkTls({ tls }: Config): Finding[] {
  if (!tls) return [];
  const { validFrom, validTo } = new X509Certificate(tls.cert);
  const [from, to, now] = [new Date(validFrom), new Date(validTo), new Date()];
  const renew = 'Renew it. A running server picks up the new files.';
  if (to < now) return [fault('tls', `The certificate expired at ${to.toISOString()}.`, renew)];
  if (from > now)
    return [fault('tls', `The certificate is not valid until ${from.toISOString()}.`, 'Check the clock.')];
  // A short-lived certificate is not late until its last third.
  const isDue = +to - +now < Math.min(RENEW_WITHIN_MS, (+to - +from) / 3);
  const message = `The certificate expires at ${to.toISOString()}.`;
  return [isDue ? warning('tls', message, renew) : ok('tls', message)];
}

/** Runs every check that the faults before it leave possible. It changes nothing. */
export async function examine(file: string): Promise<Finding[]> {
  const findings: Finding[] = [];
  let config: Config | undefined;
  try {
    config = (await loadConfig(file)).config;
    await loadForServing(file);
    findings.push(ok('config', `${file} is valid.`));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    findings.push(fault('config', error.message, 'Correct the config, and run `grantor doctor` again.'));
  }
  if (!config) return [...findings, skipped('postgres', 'The stores, the clock and the keys wait for the config.')];

  findings.push(...checkTls(config));
  for await (const finding of checkPostgres(config)) findings.push(finding);
  for (const { check, message, advice } of await lookForWarnings(config))
    findings.push(warning(check, message, advice));
  findings.push(...(await checkUpstreams(config)));
  if (config.redis_url) {
    const { checkRedis } = await import('./redis.ts');
    for await (const finding of checkRedis(config.redis_url, config.issuer)) findings.push(finding);
  }
  // That the SMTP server answers is no all-clear while mail waits for it.
  const mailWaits = findings.some(({ check }) => check === 'mail');
  return [...findings, ...(await checkSmtp(config)).filter(({ status }) => status !== 'ok' || !mailWaits)];
}

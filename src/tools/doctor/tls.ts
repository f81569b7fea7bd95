import { X509Certificate } from 'node:crypto';
import type { Config } from '../../platform/config/types.ts';
import { type Finding, fault, ok, warning } from './finding.ts';

const DAY_MS = 86_400_000;
const RENEW_WITHIN_MS = 14 * DAY_MS;

export function checkTls({ tls }: Config): Finding[] {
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

import { createHmac } from 'node:crypto';
import { confirmTotp, offerTotp } from '../../src/core/users/factors/totp.ts';
import { PostgresShortLived } from '../../src/platform/store/postgres/short-lived.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { travel } from './server.js';

/** RFC 6238, written out so that the server's library is checked against something other than itself. */
export function totp(key, time = Date.now()) {
  const bits = [...key].map((c) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(c).toString(2).padStart(5, '0')).join('');
  const secret = Buffer.from(bits.match(/.{8}/g).map((byte) => Number.parseInt(byte, 2)));
  const counter = Buffer.alloc(8);
  counter.writeBigUInt64BE(BigInt(Math.floor(time / 30_000)));
  const mac = createHmac('sha1', secret).update(counter).digest();
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, '0');
}

/** Moves the clock on to a code that has not been used. */
export function nextTotp(key) {
  travel(30, 'seconds');
  return totp(key);
}

export const totpKeyOf = (html) => /id="totp-key">([A-Z2-7]+)</.exec(html)[1];

/** Gives a user an authenticator app without going through the pages. */
export async function enrolTotp(server, user) {
  const parts = {
    db: server.db,
    sealer: new Sealer(server.config.master_key),
    shortLived: new PostgresShortLived(server.db),
  };
  const { key } = await offerTotp(parts, user, 'a test', 'Grantor');
  return { key, recoveryCodes: await confirmTotp(parts, user, 'a test', totp(key)) };
}

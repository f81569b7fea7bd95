const DAY_MS = 86_400_000;
/** MS-ADTS, 2.2.16: ADS_UF_ACCOUNT_DISABLE. */
const ACCOUNT_DISABLED = 2;
/** Windows counts in steps of 100 ns from 1601. */
const WINDOWS_EPOCH_MS = Date.UTC(1601, 0, 1);
const GENERALIZED_TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,]\d+)?(Z|[+-]\d\d)(\d\d)?$/;

function timeOf(value: string): number {
  const [, year, month, day, hour, minute = '00', second = '00', zone, zoneMinutes = '00'] =
    GENERALIZED_TIME.exec(value) ?? [];
  return Date.parse(
    `${year}-${month}-${day}T${hour}:${minute}:${second}${zone === 'Z' ? zone : `${zone}:${zoneMinutes}`}`,
  );
}

/**
 * By attribute, whether its value says that the account is disabled or has run out. A lockout after wrong passwords is
 * not among them, since anyone can cause one.
 */
const DISABLING: Record<string, (value: string) => boolean> = {
  // Active Directory. An expiry of 0 is never.
  userAccountControl: (value) => (Number(value) & ACCOUNT_DISABLED) !== 0,
  accountExpires: (value) => Number(value) > 0 && WINDOWS_EPOCH_MS + Number(value) / 10_000 <= Date.now(),
  // Its lightweight edition, AD LDS.
  'msDS-UserAccountDisabled': (value) => value.toLowerCase() === 'true',
  // 389 Directory Server and FreeIPA.
  nsAccountLock: (value) => value.toLowerCase() === 'true',
  krbPrincipalExpiration: (value) => timeOf(value) <= Date.now(),
  // OpenLDAP's password policy, where this time in the year 0 is a lock that only an admin lifts.
  pwdAccountLockedTime: (value) => value.startsWith('0000'),
  pwdEndTime: (value) => timeOf(value) <= Date.now(),
  // RFC 2307, in days since 1970. Both 0 and -1 are in use for never.
  shadowExpire: (value) => Number(value) > 0 && Number(value) * DAY_MS <= Date.now(),
};

/** Some are operational, and so are sent only if they are asked for by name. */
export const STATUS_ATTRIBUTES = Object.keys(DISABLING);

export function isDisabled(valuesOf: (attribute: string) => string[]): boolean {
  return Object.entries(DISABLING).some(([attribute, disables]) =>
    valuesOf(attribute).some((it) => disables(it.trim())),
  );
}

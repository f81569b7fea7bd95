import { UnreadableFile } from '../../../../platform/config/files.ts';

/** A keytab is read only to check the config and to tell services apart. GSS-API reads it for itself. */
export interface KeytabEntry {
  /** Such as `HTTP/id.example.org`. */
  name: string;
  realm: string;
  key: Buffer;
}

/** MIT's "Keytab file format", version 2, which ktpass and Heimdal write too. */
export function parseKeytab(bytes: Buffer): KeytabEntry[] {
  if (bytes[0] !== 5 || bytes[1] !== 2) {
    throw new UnreadableFile('is not a keytab; give the binary file that ktpass, ktadd or samba-tool wrote');
  }
  const entries: KeytabEntry[] = [];
  try {
    for (let at = 2; at < bytes.length; ) {
      // Below zero for an entry that was removed.
      const size = bytes.readInt32BE(at);
      if (size === 0) break;
      if (size > 0) entries.push(entryIn(bytes.subarray(at + 4, at + 4 + size)));
      at += 4 + Math.abs(size);
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new UnreadableFile('is a keytab that is cut short or damaged; copy it again, as a binary file');
  }
  if (entries.length === 0) throw new UnreadableFile('is a keytab with no keys');
  return entries;
}

function entryIn(record: Buffer): KeytabEntry {
  let at = 2;
  const next = (): Buffer => {
    const start = at + 2;
    at = start + record.readUInt16BE(at);
    if (at > record.length) throw new RangeError();
    return record.subarray(start, at);
  };
  const realm = next().toString();
  const name = Array.from({ length: record.readUInt16BE(0) }, () => next().toString()).join('/');
  // The name's type, a time, the key's version and its cipher.
  at += 4 + 4 + 1 + 2;
  return { name, realm, key: next() };
}

/** Active Directory minds no letter case in a service's name, and nor does DNS in a host's. */
export function isAmong(name: string, services: string[]): boolean {
  return services.some((service) => service.toLowerCase() === name.toLowerCase());
}

/**
 * The principals that have a key of one of these services. All names of an Active Directory account share its keys,
 * and GSS-API reports whichever comes first in the file.
 */
export function aliasesOf(keytab: KeytabEntry[], services: string[]): string[] {
  const own = keytab.filter(({ name }) => isAmong(name, services));
  return keytab.filter(({ key }) => own.some((it) => it.key.equals(key))).map(({ name, realm }) => `${name}@${realm}`);
}

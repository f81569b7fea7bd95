import { X509Certificate } from 'node:crypto';
import type { Cursor } from '../config/cursor.ts';
import { MIB, readBytes, readText, UnreadableFile } from '../config/files.ts';
import type { NamedFiles } from '../config/named-files.ts';
import { subjectOf } from './names.ts';

/** About 40,000 entries, which take a few seconds to parse. */
export const MAX_LIST_BYTES = 2 * MIB;

/** Whose certificates count. */
export interface Trust {
  /** As PEM. */
  authorities: string[];
  /** An absolute path. */
  crl_file?: string;
}

/** The DER of each block with this label in a PEM file, or of the file itself, which is how Windows saves one. */
export async function readDer(file: string, label: string, limit: number): Promise<Buffer[]> {
  const bytes = await readBytes(file, limit);
  if (bytes[0] === 0x30 && (bytes[1] ?? 0) > 0x80) return [bytes];
  const text = bytes.includes(0) ? await readText(file, limit) : bytes.toString('latin1');
  const blocks = [...text.matchAll(new RegExp(`-----BEGIN ${label}-----([^-]*)(-----END ${label}-----)?`, 'g'))];
  if (blocks.length === 0) throw new UnreadableFile(`is not DER, and has no "BEGIN ${label}"`);
  if (blocks.some(([, , end]) => !end)) throw new UnreadableFile(`has a "BEGIN ${label}" with no end`);
  return blocks.map(([, base64 = '']) => Buffer.from(base64, 'base64'));
}

function authorityIn(der: Buffer): string {
  let certificate: X509Certificate;
  try {
    certificate = new X509Certificate(der);
  } catch {
    throw new UnreadableFile('holds something that is not a certificate; export it as PEM (Base-64) or DER');
  }
  if (!certificate.ca) throw new UnreadableFile(`holds ${subjectOf(certificate)}, which is not a CA's certificate`);
  return certificate.toString();
}

/** Reads the `ca_file` of this entry, for `trustOf`. What `crl_file` holds is read when it is needed. */
export async function checkTrust(entry: Cursor, files: NamedFiles): Promise<void> {
  await files.readAs(entry.at('ca_file'), async (file) =>
    (await readDer(file, 'CERTIFICATE', MIB)).map(authorityIn).join(''),
  );
  await files.read(entry.at('crl_file'), (file) => readBytes(file, MAX_LIST_BYTES));
}

export function trustOf(ca_file: string, crl_file: string | undefined, files: NamedFiles): Trust {
  const authorities = files.textOf(ca_file)?.split(/(?=-----BEGIN)/) ?? [];
  return { authorities, crl_file: crl_file && files.pathOf(crl_file) };
}

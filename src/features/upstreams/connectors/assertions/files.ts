import type { Cursor } from '../../../../platform/config/cursor.ts';
import { MIB, readBytes, readText, UnreadableFile } from '../../../../platform/config/files.ts';
import type { NamedFiles } from '../../../../platform/config/named-files.ts';
import { BadXml } from './causes.ts';
import type { Protocol, Provider } from './config.ts';
import { pemOf, readMetadata } from './metadata.ts';

const DER_SEQUENCE = 0x30;

/** PEM, or one certificate as Windows exports it (DER) or as a provider's console shows it (bare base64). */
async function readCertificates(path: string): Promise<string[]> {
  const bytes = await readBytes(path, MIB);
  const text = bytes[0] === DER_SEQUENCE && bytes.includes(0) ? bytes.toString('base64') : await readText(path, MIB);
  const blocks = [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]*)-/g)].map(([, base64 = '']) => base64);
  return (blocks.length > 0 ? blocks : [text]).map((base64) => {
    const pem = pemOf(base64);
    if (!pem) throw new UnreadableFile('must hold certificates, as PEM or DER');
    return pem;
  });
}

export async function readProvider(
  protocol: Protocol,
  entry: Cursor,
  files: NamedFiles,
): Promise<Provider | undefined> {
  const [issuer, signInUrl] = [entry.at('issuer').text, entry.at('sign_in_url').text];
  const certificates = await files.read(entry.at('certificate_file'), readCertificates);
  if (issuer && signInUrl && certificates) return { issuer, signInUrl, certificates };
  return files.read(entry.at('metadata_file'), async (path) => {
    try {
      return readMetadata(protocol, await readText(path, MIB), issuer);
    } catch (error) {
      throw error instanceof BadXml ? new UnreadableFile(`is no usable metadata: ${error.message}`) : error;
    }
  });
}

import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { Cursor } from './cursor.ts';
import type { NamedFiles } from './named-files.ts';

/** The chain and its key, as PEM. */
export interface Certificate {
  cert: string;
  key: string;
}

/** Reads the files that `tls` names, and checks that they belong together. */
export async function checkCertificate(tls: Cursor, files: NamedFiles): Promise<Certificate | undefined> {
  const [cert, key] = [await files.readText(tls.at('cert_file')), await files.readText(tls.at('key_file'))];
  if (cert === undefined || key === undefined) return undefined;
  const fault = pairFault(cert, key);
  if (fault) tls.refuse(`needs a PEM certificate chain and its own unencrypted key, but ${fault}`);
  return { cert, key };
}

function pairFault(cert: string, key: string): string | undefined {
  try {
    createSecureContext({ cert, key });
    // OpenSSL compares the two only when they are of one type.
    return new X509Certificate(cert).checkPrivateKey(createPrivateKey(key)) ? undefined : 'they do not match';
  } catch (error) {
    return `they were refused: ${error instanceof Error ? error.message : error}`;
  }
}

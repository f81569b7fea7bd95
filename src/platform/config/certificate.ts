import { createPrivateKey, X509Certificate } from 'node:crypto';
import { resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import type { Cursor } from './cursor.ts';
import { MIB, readText, UnreadableFile } from './files.ts';
import type { Certificate } from './types.ts';

/** Reads the files that `tls` names, and checks that they belong together. */
export async function checkCertificate(tls: Cursor, baseDir: string): Promise<{ tls?: Certificate; files: string[] }> {
  const files: string[] = [];
  const read = async (place: Cursor): Promise<string | undefined> => {
    if (place.text === undefined) return undefined;
    const file = resolve(baseDir, place.text);
    files.push(file);
    try {
      return await readText(file, MIB);
    } catch (error) {
      if (!(error instanceof UnreadableFile)) throw error;
      place.refuse(`${file} ${error.message}`);
      return undefined;
    }
  };
  const [cert, key] = [await read(tls.at('cert_file')), await read(tls.at('key_file'))];
  if (cert === undefined || key === undefined) return { files };

  const fault = pairFault(cert, key);
  if (!fault) return { tls: { cert, key }, files };
  tls.refuse(`needs a PEM certificate chain and its own unencrypted key, but ${fault}`);
  return { files };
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

// The key with which Grantor signs SAML requests and decrypts assertions. Providers pin it, so it does not rotate.
import { KeyObject, webcrypto } from 'node:crypto';
import { type KeyStore, SAML_KEY_PURPOSE } from '../../../../core/keys/table.ts';
import { Unavailable } from '../../../../platform/refusal.ts';
import type { Database } from '../../../../platform/store/database.ts';

const DAY_MS = 86_400_000;
const LIFE_MS = 20 * 365 * DAY_MS;
const RSA = {
  name: 'RSASSA-PKCS1-v1_5',
  hash: 'SHA-256',
  modulusLength: 3072,
  publicExponent: new Uint8Array([1, 0, 1]),
};

interface OwnKey {
  /** As PEM. */
  privateKey: string;
  /** DER in base64, as metadata has it. */
  certificate: string;
}

/** Anyone can ask for the metadata, so requests that come together make one key. */
const making = new WeakMap<Database, Promise<void>>();

async function makeKey({ db, sealer }: KeyStore): Promise<void> {
  await import('reflect-metadata');
  const { X509CertificateGenerator } = await import('@peculiar/x509');
  const keys = await webcrypto.subtle.generateKey(RSA, true, ['sign', 'verify']);
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: 'CN=Grantor',
    notBefore: new Date(Date.now() - DAY_MS),
    notAfter: new Date(Date.now() + LIFE_MS),
    signingAlgorithm: RSA,
    keys,
  });
  const privateKey = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' });
  await db.query("INSERT INTO saml_key (id, certificate, sealed) VALUES ('own', $1, $2) ON CONFLICT DO NOTHING", [
    certificate.toString('base64'),
    sealer.seal(privateKey, SAML_KEY_PURPOSE),
  ]);
}

/** Made at first need. Of replicas that race, the first to store its key wins. */
export async function ownKey(store: KeyStore): Promise<OwnKey> {
  const { db, sealer } = store;
  const read = () => db.query<{ certificate: string; sealed: Buffer }>('SELECT certificate, sealed FROM saml_key');
  let [row] = await read();
  if (!row) {
    const made = making.get(db) ?? makeKey(store).finally(() => making.delete(db));
    making.set(db, made);
    await made;
    [row] = await read();
  }
  const privateKey = row && sealer.open(row.sealed, SAML_KEY_PURPOSE);
  if (!row || !privateKey) throw new Unavailable('master_key cannot open the SAML key. Add the key that sealed it.');
  return { privateKey: privateKey.toString(), certificate: row.certificate };
}

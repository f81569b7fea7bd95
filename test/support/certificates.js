import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import * as x509 from '../../src/platform/certificates/x509.ts';

export { x509 };
export const CLIENT_AUTH = '1.3.6.1.5.5.7.3.2';
export const SERVER_AUTH = '1.3.6.1.5.5.7.3.1';
export const inDays = (days) => new Date(Date.now() + days * 86_400_000);

const EC = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
export const rsa = (modulusLength, hash = 'SHA-256') => ({
  name: 'RSASSA-PKCS1-v1_5',
  publicExponent: new Uint8Array([1, 0, 1]),
  modulusLength,
  hash,
});
const { digitalSignature, keyCertSign, cRLSign } = x509.KeyUsageFlags;

/**
 * A certificate with its key. `subject` begins with the least specific part, as the certificate itself does. With no
 * `issuer` it signs itself. `names` are the alternative ones, by type.
 */
export async function issue(issuer, subject, options = {}) {
  const { ca = false, pathLength, from = -1, to = 30, names, extensions = [], algorithm = EC, hash } = options;
  const { usage = ca ? keyCertSign | cRLSign : digitalSignature, purposes = ca ? null : [CLIENT_AUTH] } = options;
  const keys = options.keys ?? (await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']));
  const signer = issuer ?? { subject, keys, algorithm };
  const alternative = Object.entries(names ?? {}).map(([type, value]) => ({ type, value }));
  const made = await x509.X509CertificateGenerator.create({
    serialNumber: options.serial ?? `01${randomBytes(8).toString('hex')}`,
    subject,
    issuer: signer.subject,
    notBefore: inDays(from),
    notAfter: inDays(to),
    publicKey: keys.publicKey,
    signingKey: signer.keys.privateKey,
    signingAlgorithm: { ...signer.algorithm, ...(hash && { hash }) },
    extensions: [
      new x509.BasicConstraintsExtension(ca, pathLength, true),
      usage && new x509.KeyUsagesExtension(usage, true),
      purposes && new x509.ExtendedKeyUsageExtension(purposes),
      names && new x509.SubjectAlternativeNameExtension(alternative),
      ...extensions,
    ].filter(Boolean),
  });
  return {
    subject,
    keys,
    algorithm,
    serialNumber: made.serialNumber,
    der: Buffer.from(made.rawData),
    cert: `${made.toString('pem')}\n`,
    key: KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }),
  };
}

export const authority = (name, issuer, options) => issue(issuer, `O=Example, CN=${name}`, { ca: true, ...options });

/** For 127.0.0.1 and localhost. It signs itself. */
export const serverCertificate = () =>
  issue(undefined, 'CN=loopback', {
    purposes: [SERVER_AUTH],
    usage: null,
    extensions: [
      new x509.SubjectAlternativeNameExtension([
        { type: 'ip', value: '127.0.0.1' },
        { type: 'dns', value: 'localhost' },
      ]),
    ],
  });

export const pemOfList = (der) =>
  `-----BEGIN X509 CRL-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END X509 CRL-----\n`;

/** As DER. */
export async function revocationList(ca, revoked = [], { days = 7, extensions } = {}) {
  const list = await x509.X509CrlGenerator.create({
    issuer: ca.subject,
    thisUpdate: inDays(-2),
    nextUpdate: inDays(days),
    signingKey: ca.keys.privateKey,
    signingAlgorithm: ca.algorithm,
    entries: revoked.map(({ serialNumber }) => ({ serialNumber, revocationDate: inDays(-2) })),
    extensions,
  });
  return Buffer.from(list.rawData);
}

/** The files that the manual's samples name. */
export async function sampleFiles() {
  const [ca, { cert, key }] = [await authority('Root'), await serverCertificate()];
  const files = { 'cert.pem': cert, 'key.pem': key, 'ca.pem': ca.cert };
  for (const name of ['people', 'clients']) {
    const own = await authority(name);
    Object.assign(files, { [`${name}-ca.pem`]: own.cert, [`${name}-ca.crl`]: await revocationList(own) });
  }
  return files;
}

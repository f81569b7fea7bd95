import { promisify } from 'node:util';
import { Element } from '@xmldom/xmldom';
import { decrypt } from 'xml-encryption';
import type { KeyStore } from '../../../../core/keys/table.ts';
import { BadXml, ENCRYPTION, WEAK_ALGORITHM } from '../assertions/causes.ts';
import { descendants, xml } from '../assertions/xml.ts';
import { ownKey } from './own-key.ts';

/** The best is first. AD FS and Entra ID have only CBC, which the library would refuse, so this list decides. */
export const CIPHERS = [
  'http://www.w3.org/2009/xmlenc11#aes256-gcm',
  'http://www.w3.org/2009/xmlenc11#aes128-gcm',
  'http://www.w3.org/2001/04/xmlenc#aes256-cbc',
  'http://www.w3.org/2001/04/xmlenc#aes128-cbc',
  'http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p',
  'http://www.w3.org/2009/xmlenc11#rsa-oaep',
];

/** The plain text may use the prefixes that were declared around it. */
function declarationsAt(element: Element): string {
  const declared = new Map<string, string>();
  for (let one: unknown = element; one instanceof Element; one = one.parentNode) {
    for (const { name, value } of one.attributes) {
      if (/^xmlns(:|$)/.test(name) && !declared.has(name)) declared.set(name, value);
    }
  }
  return [...declared].map(([name, value]) => xml` ${name}="${value}"`).join('');
}

/** A document whose root holds what was encrypted. Anyone can encrypt, so it still needs its signature. */
export async function decrypted(encrypted: Element, store: KeyStore): Promise<string> {
  if (
    descendants(encrypted, 'EncryptionMethod').some((one) => !CIPHERS.includes(one.getAttribute('Algorithm') ?? ''))
  ) {
    throw new BadXml(WEAK_ALGORITHM, 'the assertion is encrypted with an algorithm that is not taken');
  }
  const { privateKey: key } = await ownKey(store);
  const options = { key, disallowDecryptionWithInsecureAlgorithm: false, warnInsecureAlgorithm: false };
  const plain = await promisify(decrypt)(encrypted.toString(), options).catch(() => undefined);
  if (plain === undefined) throw new BadXml(ENCRYPTION, "the assertion cannot be decrypted with Grantor's key");
  return `<decrypted${declarationsAt(encrypted)}>${plain.replace(/^\s*<\?xml[^>]*>/, '')}</decrypted>`;
}

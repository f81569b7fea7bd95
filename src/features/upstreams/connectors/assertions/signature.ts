import type { Element } from '@xmldom/xmldom';
import { SignedXml } from 'xml-crypto';
import { BadXml, EDITED, UNKNOWN_SIGNER, UNSIGNED, WEAK_ALGORITHM, WRAPPED } from './causes.ts';
import type { AssertionUpstream, Provider } from './config.ts';
import { childrenAt, descendants, parseXml, SAML1, SIGNATURE } from './xml.ts';

/** SAML Core 5.4.4: the enveloped signature, and canonicalization. */
const MAX_TRANSFORMS = 2;

export const isSigned = (element: Element): boolean => childrenAt(element, SIGNATURE, 'Signature').length > 0;

export function idOf(element: Element): string {
  return element.getAttribute(element.namespaceURI === SAML1 ? 'AssertionID' : 'ID') ?? '';
}

/** SAML Core 5.4.2: one signature, in the element, with one reference, to that element. */
function signatureOf(element: Element): Element {
  const [signature, another] = childrenAt(element, SIGNATURE, 'Signature');
  if (!signature) throw new BadXml(UNSIGNED, 'the answer is not signed');
  const [reference, ...more] = descendants(signature, 'Reference');
  const id = idOf(element);
  const isPlain = !another && more.length === 0 && descendants(signature, 'Transform').length <= MAX_TRANSFORMS;
  const holders = [...(element.ownerDocument?.getElementsByTagName('*') ?? [])].filter((one) =>
    [...one.attributes].some(({ localName, value }) => value === id && localName?.endsWith('ID')),
  );
  if (isPlain && id && holders.length === 1 && reference?.getAttribute('URI') === `#${id}`) return signature;
  throw new BadXml(WRAPPED, 'the answer is wrapped around a signature of something else');
}

function checkAlgorithms(signature: Element, allowSha1: boolean): void {
  const { SignatureAlgorithms, HashAlgorithms } = new SignedXml();
  for (const method of descendants(signature, 'SignatureMethod', 'DigestMethod')) {
    const name = method.getAttribute('Algorithm') ?? '';
    if (!Object.hasOwn(SignatureAlgorithms, name) && !Object.hasOwn(HashAlgorithms, name)) {
      throw new BadXml(WEAK_ALGORITHM, 'the answer is signed with an algorithm that is not supported');
    }
    if (name.endsWith('sha1') && !allowSha1) throw new BadXml(WEAK_ALGORITHM, 'the answer is signed with SHA-1');
  }
}

/** The bytes that this certificate's key signed. Undefined if it was another key. The answer's own KeyInfo is ignored. */
function signedBy(publicCert: string, document: string, signature: Element, isSaml1: boolean): string | undefined {
  const verifier = new SignedXml({ publicCert });
  // It searches the whole document once for each name.
  verifier.idAttributes = [isSaml1 ? 'AssertionID' : 'ID'];
  let isIntact: boolean;
  try {
    verifier.loadSignature(signature);
    isIntact = verifier.checkSignature(document);
  } catch {
    return undefined;
  }
  if (!isIntact) throw new BadXml(EDITED, 'the answer was edited after it was signed');
  return verifier.getSignedReferences()[0];
}

/** `element` of `document`, parsed anew from the bytes that the provider signed. Nothing else is to be believed. */
export function signedCopy(
  upstream: AssertionUpstream,
  provider: Provider,
  document: string,
  element: Element,
): Element {
  const signature = signatureOf(element);
  checkAlgorithms(signature, upstream.allow_insecure_sha1);
  for (const certificate of provider.certificates) {
    const bytes = signedBy(certificate, document, signature, element.namespaceURI === SAML1);
    if (bytes === undefined) continue;
    const copy = parseXml(bytes);
    const isSame = copy.namespaceURI === element.namespaceURI && copy.localName === element.localName;
    if (isSame && idOf(copy) === idOf(element)) return copy;
    throw new BadXml(WRAPPED, 'the answer is wrapped around a signature of something else');
  }
  throw new BadXml(UNKNOWN_SIGNER, "the signature is not by any of the provider's certificates");
}

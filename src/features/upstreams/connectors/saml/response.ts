import type { Element } from '@xmldom/xmldom';
import type { Identity, UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { acceptAssertion, checkRecipient, onlyAssertion, readAssertion } from '../assertions/assertion.ts';
import { BadXml, DECLINED, ENCRYPTION, MALFORMED, refusingAs, WRAPPED, WRONG_REQUEST } from '../assertions/causes.ts';
import type { Provider } from '../assertions/config.ts';
import { identityOf } from '../assertions/identity.ts';
import { withProvider } from '../assertions/provider.ts';
import { isSigned, signedCopy } from '../assertions/signature.ts';
import { childrenAt, descendants, isNamed, PROTOCOL, parseAnswer, SAML2 } from '../assertions/xml.ts';
import { errorCode } from '../fetch.ts';
import { decrypted } from './decrypt.ts';
import type { SamlUpstream } from './index.ts';
import { requestId } from './request.ts';

const SUCCESS = 'urn:oasis:names:tc:SAML:2.0:status:Success';

/** A refusal is often not signed, and need not be. */
function checkStatus(response: Element): void {
  const [status] = childrenAt(response, PROTOCOL, 'Status');
  const codes = status ? descendants(status, 'StatusCode').map((code) => code.getAttribute('Value')) : [];
  if (codes[0] !== SUCCESS) throw new BadXml(DECLINED, `it answered ${errorCode(codes.at(-1)?.split(':').at(-1))}`);
}

function assertionIn(parent: Element): Element {
  const assertion = onlyAssertion(parent);
  if (assertion.namespaceURI !== SAML2) throw new BadXml(MALFORMED, 'the assertion is not of SAML 2.0');
  if (assertion.parentNode === parent) return assertion;
  throw new BadXml(WRAPPED, 'the answer is wrapped around an assertion that is not its own');
}

/** Providers sign the response, the assertion or both. Either covers the assertion. */
async function signedAssertion(
  upstream: SamlUpstream,
  provider: Provider,
  request: UpstreamRequest,
  document: string,
  response: Element,
): Promise<Element> {
  // First, so that a ciphertext which was changed under a signature is never decrypted.
  const signedResponse = isSigned(response) ? signedCopy(upstream, provider, document, response) : undefined;
  let assertion = assertionIn(signedResponse ?? response);
  let source = document;
  if (assertion.localName === 'EncryptedAssertion') {
    source = await decrypted(assertion, request.store);
    assertion = assertionIn(parseAnswer(source));
  } else if (upstream.require_encryption) {
    throw new BadXml(ENCRYPTION, 'the assertion is not encrypted');
  }
  return signedResponse ? assertion : signedCopy(upstream, provider, source, assertion);
}

/** SAML Profiles 4.1.4.3. What may be unsigned, outside the assertion, can only lead to a refusal. */
export function samlIdentity(
  upstream: SamlUpstream,
  request: UpstreamRequest,
  form: URLSearchParams,
): Promise<Identity> {
  return refusingAs(upstream, async () => {
    // The POST binding is never compressed, so nothing is inflated.
    const document = Buffer.from(form.get('SAMLResponse') ?? '', 'base64')
      .toString()
      .trim();
    const response = parseAnswer(document);
    if (!isNamed(response, PROTOCOL, 'Response')) throw new BadXml(MALFORMED, 'the answer is no SAML 2.0 response');
    checkStatus(response);
    assertionIn(response);
    return withProvider(upstream, async (provider) => {
      const assertion = readAssertion(await signedAssertion(upstream, provider, request, document, response));
      if (response.hasAttribute('Destination')) checkRecipient(response.getAttribute('Destination'), request);
      if (assertion.authTime === undefined) throw new BadXml(MALFORMED, 'the assertion has no AuthnStatement');
      const confirmation = await acceptAssertion(assertion, provider, request);
      checkRecipient(confirmation?.getAttribute('Recipient'), request);
      const id = requestId(request);
      if (confirmation?.getAttribute('InResponseTo') !== id || (response.getAttribute('InResponseTo') ?? id) !== id) {
        throw new BadXml(WRONG_REQUEST, "the assertion answers no request, or that of another browser's sign-in");
      }
      return identityOf(upstream, assertion, request);
    });
  });
}

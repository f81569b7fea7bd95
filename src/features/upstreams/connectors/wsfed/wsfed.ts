// The passive requestor profile: WS-Federation 1.2, section 13.
import type { Element } from '@xmldom/xmldom';
import type { Identity, Kept, OwnSide, UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { epochSeconds } from '../../../../platform/clock.ts';
import { acceptAssertion, CLOCK_TOLERANCE_SECONDS, onlyAssertion, readAssertion } from '../assertions/assertion.ts';
import { BadXml, ENCRYPTION, MALFORMED, refusingAs, WRAPPED, WRONG_REQUEST } from '../assertions/causes.ts';
import type { AssertionUpstream } from '../assertions/config.ts';
import { identityOf } from '../assertions/identity.ts';
import { reachableProvider, withProvider } from '../assertions/provider.ts';
import { signedCopy } from '../assertions/signature.ts';
import {
  ADDRESSING,
  descendants,
  FEDERATION,
  isNamed,
  METADATA,
  parseAnswer,
  SAML1,
  SAML2,
  SCHEMA_INSTANCE,
  xml,
} from '../assertions/xml.ts';

const SIGN_IN = 'wsignin1.0';

export function ownMetadata({ metadataUrl, callback }: OwnSide): string {
  return xml`<?xml version="1.0" encoding="UTF-8"?>
<EntityDescriptor xmlns="${METADATA}" xmlns:fed="${FEDERATION}" xmlns:wsa="${ADDRESSING}" xmlns:xsi="${SCHEMA_INSTANCE}" entityID="${metadataUrl}">
<RoleDescriptor xsi:type="fed:ApplicationServiceType" protocolSupportEnumeration="${FEDERATION}">
<fed:TargetScopes><wsa:EndpointReference><wsa:Address>${metadataUrl}</wsa:Address></wsa:EndpointReference></fed:TargetScopes>
<fed:PassiveRequestorEndpoint><wsa:EndpointReference><wsa:Address>${callback}</wsa:Address></wsa:EndpointReference></fed:PassiveRequestorEndpoint>
</RoleDescriptor>
</EntityDescriptor>
`;
}

export async function beginWsfed(
  upstream: AssertionUpstream,
  request: UpstreamRequest,
): Promise<{ url: string; kept: Kept }> {
  const url = new URL((await reachableProvider(upstream)).signInUrl);
  const query = { wa: SIGN_IN, wtrealm: request.metadataUrl, wreply: request.callback, wctx: request.state };
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  if (request.freshSince !== undefined) url.searchParams.set('wfresh', String(Math.floor((request.maxAge ?? 0) / 60)));
  return { url: url.href, kept: { askedAt: epochSeconds() } };
}

/** WS-Trust has two namespaces in use, and may put the response in a collection. None of that is signed. */
function tokenIn(root: Element): Element {
  if (descendants(root, 'EncryptedData').length > 0) throw new BadXml(ENCRYPTION, 'the token is encrypted');
  const token = onlyAssertion(root);
  if (!isNamed(token, SAML1, 'Assertion') && !isNamed(token, SAML2, 'Assertion')) {
    throw new BadXml(MALFORMED, 'the token is not of SAML 1.1 or 2.0');
  }
  if (token.parentNode?.localName === 'RequestedSecurityToken') return token;
  throw new BadXml(WRAPPED, 'the answer is wrapped around an assertion that is not its token');
}

export function wsfedIdentity(
  upstream: AssertionUpstream,
  request: UpstreamRequest,
  form: URLSearchParams,
  { askedAt }: Kept,
): Promise<Identity> {
  return refusingAs(upstream, async () => {
    if (form.get('wa') !== SIGN_IN) throw new BadXml(MALFORMED, `wa is not ${SIGN_IN}`);
    const document = form.get('wresult')?.trim() ?? '';
    const token = tokenIn(parseAnswer(document));
    return withProvider(upstream, async (provider) => {
      const assertion = readAssertion(signedCopy(upstream, provider, document, token));
      await acceptAssertion(assertion, provider, request);
      // A token names no request, and often lives for an hour. Its age is all that ties it to this one.
      if (typeof askedAt !== 'number' || (assertion.issuedAt ?? 0) + CLOCK_TOLERANCE_SECONDS < askedAt) {
        throw new BadXml(WRONG_REQUEST, 'the token was issued before this sign-in began');
      }
      return identityOf(upstream, assertion, request);
    });
  });
}

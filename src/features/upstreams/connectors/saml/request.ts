// What Grantor sends to a SAML provider: its metadata, and its requests.
import { sign } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import type { OwnSide, UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { digest } from '../../../../platform/store/sealing.ts';
import { reachableProvider } from '../assertions/provider.ts';
import { METADATA, PROTOCOL, SAML2, SIGNATURE, xml } from '../assertions/xml.ts';
import { CIPHERS } from './decrypt.ts';
import type { SamlUpstream } from './index.ts';
import { ownKey } from './own-key.ts';

const POST = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST';
const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';

/** The answer repeats it under its signature, which ties it to this state. */
export const requestId = ({ state }: UpstreamRequest): string => `_${digest(state).toString('hex')}`;

/** It needs nothing of the provider, which is often given this before it has metadata of its own. */
export async function ownMetadata(upstream: SamlUpstream, { metadataUrl, callback, store }: OwnSide): Promise<string> {
  const { certificate } = await ownKey(store);
  const key = xml`<KeyInfo xmlns="${SIGNATURE}"><X509Data><X509Certificate>${certificate}</X509Certificate></X509Data></KeyInfo>`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    xml`<EntityDescriptor xmlns="${METADATA}" entityID="${metadataUrl}">`,
    xml`<SPSSODescriptor protocolSupportEnumeration="${PROTOCOL}" AuthnRequestsSigned="${String(upstream.sign_requests === true)}" WantAssertionsSigned="true">`,
    `<KeyDescriptor use="signing">${key}</KeyDescriptor>`,
    `<KeyDescriptor use="encryption">${key}`,
    ...CIPHERS.map((cipher) => xml`<EncryptionMethod Algorithm="${cipher}"/>`),
    '</KeyDescriptor>',
    ...(upstream.subject_attribute
      ? []
      : ['<NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:persistent</NameIDFormat>']),
    xml`<AssertionConsumerService Binding="${POST}" Location="${callback}" index="0" isDefault="true"/>`,
    '</SPSSODescriptor>',
    '</EntityDescriptor>\n',
  ].join('\n');
}

/** It asks for no NameID format and no way of signing in, since providers refuse what they are not set up for. */
function authnRequest(request: UpstreamRequest, destination: string): string {
  return [
    xml`<samlp:AuthnRequest xmlns:samlp="${PROTOCOL}" xmlns:saml="${SAML2}" ID="${requestId(request)}" Version="2.0"`,
    xml` IssueInstant="${new Date().toISOString()}" Destination="${destination}"`,
    // SAML cannot ask for a sign-in of a certain age.
    request.freshSince === undefined ? '' : ' ForceAuthn="true"',
    xml` ProtocolBinding="${POST}" AssertionConsumerServiceURL="${request.callback}">`,
    xml`<saml:Issuer>${request.metadataUrl}</saml:Issuer></samlp:AuthnRequest>`,
  ].join('');
}

/** SAML Bindings 3.4.4.1: the signature is over these parameters, in this order, as they stand in the URL. */
export async function requestUrl(upstream: SamlUpstream, request: UpstreamRequest): Promise<string> {
  const { signInUrl, wantsSignedRequests } = await reachableProvider(upstream);
  const query = new URLSearchParams({
    SAMLRequest: deflateRawSync(authnRequest(request, signInUrl)).toString('base64'),
    RelayState: request.state,
  });
  if (upstream.sign_requests ?? wantsSignedRequests) {
    const { privateKey } = await ownKey(request.store);
    query.set('SigAlg', RSA_SHA256);
    query.set('Signature', sign('sha256', Buffer.from(query.toString()), privateKey).toString('base64'));
  }
  const url = new URL(signInUrl);
  url.search += `${url.search ? '&' : ''}${query}`;
  return url.href;
}

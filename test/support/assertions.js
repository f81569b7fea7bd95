// A stand-in for a SAML or WS-Federation provider, for the answers that a real one would never send.
import 'reflect-metadata';
import { KeyObject, randomUUID, webcrypto } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { inflateRawSync } from 'node:zlib';
import { X509CertificateGenerator } from '@peculiar/x509';
import { SignedXml } from 'xml-crypto';

const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const ISSUER = 'urn:example:provider';

export async function newSigner(days = 365) {
  const rsa = {
    name: 'RSASSA-PKCS1-v1_5',
    hash: 'SHA-256',
    modulusLength: 2048,
    publicExponent: Uint8Array.of(1, 0, 1),
  };
  const keys = await webcrypto.subtle.generateKey(rsa, true, ['sign', 'verify']);
  const notAfter = new Date(Date.now() + days * 86_400_000);
  const made = await X509CertificateGenerator.createSelfSigned({
    name: 'CN=Provider',
    notAfter,
    signingAlgorithm: rsa,
    keys,
  });
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' });
  return { key, pem: made.toString('pem'), base64: made.toString('base64') };
}

/** Signs the root. */
export function signed(xml, { key, pem }, { sha1 = false } = {}) {
  const signer = new SignedXml({
    privateKey: key,
    publicCert: pem,
    idAttribute: xml.includes('AssertionID') ? 'AssertionID' : undefined,
    canonicalizationAlgorithm: EXCLUSIVE,
    signatureAlgorithm: `http://www.w3.org/${sha1 ? '2000/09/xmldsig#rsa-sha1' : '2001/04/xmldsig-more#rsa-sha256'}`,
  });
  signer.addReference({
    xpath: '/*',
    transforms: ['http://www.w3.org/2000/09/xmldsig#enveloped-signature', EXCLUSIVE],
    digestAlgorithm: 'http://www.w3.org/2001/04/xmlenc#sha256',
  });
  signer.computeSignature(xml);
  return signer.getSignedXml();
}

const at = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();
const values = (list) =>
  [list]
    .flat()
    .map((value) => `<s:AttributeValue>${value}</s:AttributeValue>`)
    .join('');
const DEFAULTS = {
  issuer: ISSUER,
  subject: 'ada-1815',
  format: 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent',
  issued: 0,
  signedIn: 0,
  from: -5,
  until: 300,
  attributes: { 'http://schemas.xmlsoap.org/claims/Group': ['Writers', 'Readers'] },
};

/** `given` is what `askedBy` gives, with any changes. Times are in seconds from now. */
export function saml2(given) {
  const o = { ...DEFAULTS, method: 'bearer', ...given };
  const attributes = Object.entries(o.attributes).map(
    ([name, list]) => `<s:Attribute Name="${name}">${values(list)}</s:Attribute>`,
  );
  return `<s:Assertion xmlns:s="urn:oasis:names:tc:SAML:2.0:assertion" ID="_${randomUUID()}" Version="2.0" IssueInstant="${at(o.issued)}">
<s:Issuer>${o.issuer}</s:Issuer>
<s:Subject><s:NameID Format="${o.format}">${o.subject}</s:NameID><s:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:${o.method}">
<s:SubjectConfirmationData Recipient="${o.recipient}"${o.request ? ` InResponseTo="${o.request}"` : ''} NotOnOrAfter="${at(o.until)}"/></s:SubjectConfirmation></s:Subject>
<s:Conditions NotBefore="${at(o.from)}" NotOnOrAfter="${at(o.until)}">${o.audience ? `<s:AudienceRestriction><s:Audience>${o.audience}</s:Audience></s:AudienceRestriction>` : ''}</s:Conditions>
<s:AuthnStatement AuthnInstant="${at(o.signedIn)}"/><s:AttributeStatement>${attributes.join('')}</s:AttributeStatement></s:Assertion>`;
}

export function saml1(given) {
  const o = { ...DEFAULTS, method: 'bearer', ...given };
  const subject = `<s:Subject><s:NameIdentifier Format="${o.format}">${o.subject}</s:NameIdentifier><s:SubjectConfirmation><s:ConfirmationMethod>urn:oasis:names:tc:SAML:1.0:cm:${o.method}</s:ConfirmationMethod></s:SubjectConfirmation></s:Subject>`;
  const attributes = Object.entries(o.attributes).map(([type, list]) => {
    const [, namespace, name] = /^(?:(.*)\/)?(.*)$/.exec(type);
    return `<s:Attribute AttributeNamespace="${namespace ?? ''}" AttributeName="${name}">${values(list)}</s:Attribute>`;
  });
  return `<s:Assertion xmlns:s="urn:oasis:names:tc:SAML:1.0:assertion" AssertionID="_${randomUUID()}" MajorVersion="1" MinorVersion="1" Issuer="${o.issuer}" IssueInstant="${at(o.issued)}">
<s:Conditions NotBefore="${at(o.from)}" NotOnOrAfter="${at(o.until)}">${o.audience ? `<s:AudienceRestrictionCondition><s:Audience>${o.audience}</s:Audience></s:AudienceRestrictionCondition>` : ''}</s:Conditions>
<s:AttributeStatement>${subject}${attributes.join('')}</s:AttributeStatement>
<s:AuthenticationStatement AuthenticationInstant="${at(o.signedIn)}">${subject}</s:AuthenticationStatement></s:Assertion>`;
}

export const samlResponse = (inside, status = 'Success') =>
  `<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" ID="_${randomUUID()}" Version="2.0"><p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:${status}"/></p:Status>${inside}</p:Response>`;

export const trustResponse = (inside) =>
  `<t:RequestSecurityTokenResponse xmlns:t="http://schemas.xmlsoap.org/ws/2005/02/trust"><t:RequestedSecurityToken>${inside}</t:RequestedSecurityToken></t:RequestSecurityTokenResponse>`;

/** What a redirect to the provider asks for, and `form`, which makes the answer's fields from its XML. */
export function askedBy({ searchParams: query }) {
  if (query.has('wa')) {
    const form = (wresult) => ({ wa: 'wsignin1.0', wresult, wctx: query.get('wctx') });
    return { audience: query.get('wtrealm'), recipient: query.get('wreply'), form };
  }
  const xml = inflateRawSync(Buffer.from(query.get('SAMLRequest'), 'base64')).toString();
  return {
    xml,
    audience: /Issuer>(.*?)</.exec(xml)[1],
    recipient: /AssertionConsumerServiceURL="(.*?)"/.exec(xml)[1],
    request: / ID="(.*?)"/.exec(xml)[1],
    form: (answer) => ({ SAMLResponse: Buffer.from(answer).toString('base64'), RelayState: query.get('RelayState') }),
  };
}

/** Both roles in one document, as AD FS has them. `other` has keys that must not sign: for encryption, and of another role. */
export function metadataOf(signInUrl, signers, other) {
  const key = ({ base64 }, use) =>
    `<KeyDescriptor${use}><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>${base64}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`;
  const keys = signers.map((one, n) => key(one, n ? '' : ' use="signing"')).join('') + key(other, ' use="encryption"');
  return `<?xml version="1.0"?><!-- A comment is fine here. -->
<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${ISSUER}" xmlns:f="http://docs.oasis-open.org/wsfed/federation/200706" xmlns:i="http://www.w3.org/2001/XMLSchema-instance">
<RoleDescriptor i:type="f:ApplicationServiceType">${key(other, '')}</RoleDescriptor>
<RoleDescriptor i:type="f:SecurityTokenServiceType">${keys}<f:PassiveRequestorEndpoint><EndpointReference xmlns="http://www.w3.org/2005/08/addressing"><Address>${signInUrl}</Address></EndpointReference></f:PassiveRequestorEndpoint></RoleDescriptor>
<SPSSODescriptor>${key(other, '')}</SPSSODescriptor>
<IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">${keys}<SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="${signInUrl}"/></IDPSSODescriptor>
</EntityDescriptor>`;
}

/** Serves `metadata` with `status`, and counts in `fetches`. */
export async function serveMetadata() {
  const host = { status: 200, fetches: 0 };
  const listener = createServer((req, res) => {
    if (req.url === '/metadata') host.fetches++;
    res.writeHead(host.status, { connection: 'close' }).end(host.metadata);
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  return Object.assign(host, { origin: `http://127.0.0.1:${listener.address().port}`, stop: () => listener.close() });
}

import { X509Certificate } from 'node:crypto';
import type { Element } from '@xmldom/xmldom';
import { WEB } from '../upstream-type.ts';
import { BadXml, MALFORMED, shown } from './causes.ts';
import type { Protocol, Provider } from './config.ts';
import {
  ADDRESSING,
  childrenAt,
  descendants,
  FEDERATION,
  isNamed,
  METADATA,
  PROTOCOL,
  parseXml,
  SCHEMA_INSTANCE,
  SIGNATURE,
  textOf,
} from './xml.ts';

const REDIRECT = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect';

interface Role {
  name: string;
  endpoint: string;
  find(entity: Element): Element | undefined;
  signInUrl(role: Element): string | null | undefined;
}

/** One document can describe several roles, each with keys of its own, as that of AD FS does. */
const ROLES: Record<Protocol, Role> = {
  saml: {
    name: 'SAML 2.0 identity provider',
    endpoint: 'SingleSignOnService for HTTP-Redirect',
    find: (entity) =>
      childrenAt(entity, METADATA, 'IDPSSODescriptor').find((role) =>
        role.getAttribute('protocolSupportEnumeration')?.includes(PROTOCOL),
      ),
    signInUrl: (role) =>
      childrenAt(role, METADATA, 'SingleSignOnService')
        .find((service) => service.getAttribute('Binding') === REDIRECT)
        ?.getAttribute('Location'),
  },
  wsfed: {
    name: 'WS-Federation token service',
    endpoint: 'PassiveRequestorEndpoint',
    find: (entity) =>
      childrenAt(entity, METADATA, 'RoleDescriptor').find((role) =>
        role.getAttributeNS(SCHEMA_INSTANCE, 'type')?.endsWith('SecurityTokenServiceType'),
      ),
    signInUrl: (role) =>
      childrenAt(role, FEDERATION, 'PassiveRequestorEndpoint')
        .flatMap((endpoint) => childrenAt(endpoint, ADDRESSING, 'EndpointReference', 'Address'))
        .map(textOf)[0],
  },
};

export function pemOf(base64: string): string | undefined {
  try {
    return new X509Certificate(Buffer.from(base64, 'base64')).toString();
  } catch {
    return undefined;
  }
}

function signingCertificates(role: Element): string[] {
  const certificates = childrenAt(role, METADATA, 'KeyDescriptor')
    .filter((key) => (key.getAttribute('use') ?? 'signing') === 'signing')
    .flatMap((key) => childrenAt(key, SIGNATURE, 'KeyInfo', 'X509Data', 'X509Certificate'));
  return [...new Set(certificates.flatMap((certificate) => pemOf(textOf(certificate)) ?? []))];
}

/** `wanted` is the entity id that the config names. */
export function readMetadata(protocol: Protocol, text: string, wanted?: string): Provider {
  const { name, endpoint, find, signInUrl: signInUrlOf } = ROLES[protocol];
  const root = parseXml(text);
  const [found, another] = [root, ...descendants(root, 'EntityDescriptor')].flatMap((entity) => {
    const issuer = entity.getAttribute('entityID');
    const role = isNamed(entity, METADATA, 'EntityDescriptor') && find(entity);
    return role && issuer && issuer === (wanted ?? issuer) ? { entity, role, issuer } : [];
  });
  if (!found) throw new BadXml(MALFORMED, `it describes no ${name}${wanted ? ` with the id ${shown(wanted)}` : ''}`);
  if (another) throw new BadXml(MALFORMED, 'it describes several providers; name one in issuer');
  const { entity, role, issuer } = found;
  const signInUrl = signInUrlOf(role)?.trim() ?? '';
  if (!WEB.test(signInUrl) || !URL.canParse(signInUrl)) throw new BadXml(MALFORMED, `it has no ${endpoint}`);
  const certificates = signingCertificates(role);
  if (certificates.length === 0) throw new BadXml(MALFORMED, 'it has no certificate for signing');
  const ends = [root, entity, role].flatMap((one) => Date.parse(one.getAttribute('validUntil') ?? '') / 1000 || []);
  return {
    issuer,
    signInUrl,
    certificates,
    wantsSignedRequests: /^(true|1)$/.test(role.getAttribute('WantAuthnRequestsSigned') ?? ''),
    validUntil: ends.length > 0 ? Math.min(...ends) : undefined,
  };
}

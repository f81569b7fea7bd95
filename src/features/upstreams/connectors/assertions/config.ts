// The keys that `saml` and `wsfed` share.
import type { z } from 'zod';
import type { Cursor } from '../../../../platform/config/cursor.ts';
import type { NamedFiles } from '../../../../platform/config/named-files.ts';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { flag, text } from '../../../../platform/config/schema/values.ts';
import { url, WEB } from '../upstream-type.ts';

export type Protocol = 'saml' | 'wsfed';

/** What we know of the other side. */
export interface Provider {
  issuer: string;
  signInUrl: string;
  /** As PEM. Any of them may sign. */
  certificates: string[];
  wantsSignedRequests?: boolean;
  /** In epoch seconds. */
  validUntil?: number;
}

export const providerKeys = {
  metadata_url: url(WEB, 'https://idp.example.org/metadata', { query: true })
    .optional()
    .describe("Where the provider's metadata is fetched from."),
  metadata_file: text.optional().describe("A file with the provider's metadata."),
  sign_in_url: url(WEB, 'https://idp.example.org/sso', { query: true })
    .optional()
    .describe('With no metadata: where the browser is sent.'),
  issuer: text.optional().describe("The provider's entity id. With metadata, it picks one of several."),
  certificate_file: text.optional().describe('With no metadata: the certificates that may sign its answers.'),
  subject_attribute: text.optional().describe('The attribute that never changes. Unset: the NameID.'),
  groups_attribute: text.optional().describe('The attribute that lists the groups. Unset: the usual ones.'),
  allow_insecure_sha1: flag.default(false).describe('Takes answers that are signed with SHA-1.'),
};

export interface AssertionUpstream extends z.output<z.ZodObject<typeof providerKeys>> {
  id: string;
  name: string;
  type: Protocol;
  /** From its files. Unset with `metadata_url`. */
  provider?: Provider;
}

/** Where the files do not say who the provider is, the address of its metadata stands for it. */
export function subjectSettingsOf(upstream: AssertionUpstream): Record<string, string | undefined> {
  const { subject_attribute, metadata_url, provider, issuer = provider?.issuer } = upstream;
  return { subject_attribute, ...(issuer ? { issuer } : { metadata_url }) };
}

const fromFiles = new WeakMap<NamedFiles, Map<string | undefined, Provider | undefined>>();

/** What `checkProvider` read for the upstream with this id. */
export const providerIn = (files: NamedFiles, id: string): Provider | undefined => fromFiles.get(files)?.get(id);

export async function checkProvider(protocol: Protocol, entry: Cursor, file: Cursor, files: NamedFiles): Promise<void> {
  const isGiven = (key: string): boolean => entry.at(key).given;
  if (['metadata_url', 'metadata_file', 'sign_in_url'].filter(isGiven).length !== 1) {
    return entry.refuse('needs exactly one of metadata_url, metadata_file and sign_in_url');
  }
  if (isGiven('sign_in_url') && !(isGiven('issuer') && isGiven('certificate_file'))) {
    entry.at('sign_in_url').refuse('needs issuer and certificate_file as well');
  }
  if (isGiven('certificate_file') && !isGiven('sign_in_url')) {
    entry.at('certificate_file').refuse('has no effect beside metadata, which has the certificates; remove it');
  }
  checkTransport(entry.at('metadata_url'), file);
  checkTransport(entry.at('sign_in_url'), file);
  if (isGiven('metadata_url')) return;
  const provider = await (await import('./files.ts')).readProvider(protocol, entry, files);
  fromFiles.set(files, (fromFiles.get(files) ?? new Map()).set(entry.at('id').text, provider));
}

import { z } from 'zod';
import { checkedText, duration, flag, list, oneOrMore, text, wholeNumber } from './values.ts';

const host = checkedText((value) =>
  /^([\w-]+(\.[\w-]+)*|\[[\da-f:.]+\])(:\d{1,5})?$/i.test(value)
    ? undefined
    : 'must be a host such as app.example.com or app.example.com:8443, with no scheme, path or wildcard',
);

export const clientRegistration = z.strictObject({
  apis: oneOrMore(text).describe('The only APIs that such clients get tokens for. The first is their default.'),
  metadata_documents: flag.default(true).describe('Whether a client_id may be the https URL of its own metadata.'),
  open: flag.default(true).describe('Whether anyone may register a client, by RFC 7591.'),
  allowed_hosts: list(host)
    .prefault([])
    .describe('The hosts of documents and https redirect URIs, which may then be private. Empty: any public host.'),
  remove_unused_after: duration.prefault('30d').describe('How long such a client is kept unused.'),
  max: wholeNumber(1, 10_000_000).default(100_000).describe('The most of them that are kept.'),
});

import { GuardError, type Scheme } from './refusal.ts';

export interface Credentials {
  scheme: Scheme;
  token: string;
}

/** RFC 6750 §2.1. */
const TOKEN = /^[\w.~+/-]+=*$/;
/** Matched first, as splitting a long header costs more than all else for a token that was seen before. */
const USUAL = /^Bearer [\w.-]+$/;

/** Gives nothing for no header or another scheme, such as Basic. Throws a 401 for a malformed token. */
export function parseAuthorization(header: string | undefined): Credentials | undefined {
  if (header && USUAL.test(header)) return { scheme: 'Bearer', token: header.slice('Bearer '.length) };
  const [name = '', token = '', ...rest] = (header ?? '').trim().split(/[ \t]+/);
  if (!/^(bearer|dpop)$/i.test(name)) return undefined;
  const scheme = name.toLowerCase() === 'dpop' ? 'DPoP' : 'Bearer';
  if (rest.length > 0 || !TOKEN.test(token)) {
    throw new GuardError('invalid_token', 'The Authorization header must hold one token.', {
      scheme,
      causeCode: 'malformed_authorization',
    });
  }
  return { scheme, token };
}

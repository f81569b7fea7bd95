import { STATUS_CODES } from 'node:http';

export type Scheme = 'Bearer' | 'DPoP';

const STATUS = {
  missing_token: 401,
  invalid_token: 401,
  invalid_dpop_proof: 401,
  insufficient_scope: 403,
  temporarily_unavailable: 503,
} as const;

export type RefusalCode = keyof typeof STATUS;

/** Tells refusals apart more finely than their `code`, which is the protocol's. */
export type GuardCause =
  RefusalCode | 'malformed_authorization' | 'wrong_scheme' | 'wrong_certificate' | 'role_missing';

const RETRY_AFTER_SECONDS = 5;

/** No HMAC, whose secret could be a public key, and no `none`. */
export const ALGORITHMS = ['RS256', 'PS256', 'ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519'];

/** RFC 9457. */
export interface Problem {
  type: string;
  title: string;
  status: number;
  detail: string;
  error: RefusalCode;
}

interface Particulars {
  /** The exact cause, for the operator. */
  reason?: string;
  causeCode?: GuardCause;
  cause?: unknown;
  /** What the route needs, if scopes are what the token lacks. */
  scopes?: readonly string[];
  scheme?: Scheme;
}

/** What a client needs to get a token that would pass. */
export interface Directions {
  metadataUrl: string;
  /** What the route needs. */
  scopes: readonly string[] | undefined;
}

/** Its `message` is for the caller, and its `reason` for the operator. */
export class GuardError extends Error {
  override name = 'GuardError';
  readonly code: RefusalCode;
  readonly status: 401 | 403 | 503;
  readonly reason: string;
  readonly causeCode: GuardCause;
  readonly scopes: readonly string[] | undefined;
  /** The scheme to challenge with: the one that the caller used, or should have. */
  scheme: Scheme | undefined;
  /** Set where the API publishes its metadata. */
  declare directions?: Directions;

  constructor(
    code: RefusalCode,
    detail: string,
    { reason = detail, causeCode = code, cause, scopes, scheme }: Particulars = {},
  ) {
    super(detail, { cause });
    this.code = code;
    this.status = STATUS[code];
    this.reason = reason;
    this.causeCode = causeCode;
    this.scopes = scopes;
    this.scheme = code === 'invalid_dpop_proof' ? 'DPoP' : scheme;
  }

  /** `WWW-Authenticate`, or `Retry-After` for a 503. */
  get headers(): Record<string, string> {
    const { status, directions } = this;
    if (status === 503) return { 'Retry-After': `${RETRY_AFTER_SECONDS}` };
    return { 'WWW-Authenticate': directions ? withDirections(challenge(this), status, directions) : challenge(this) };
  }

  get problem(): Problem {
    const { status, message, code } = this;
    return { type: 'about:blank', title: STATUS_CODES[status] ?? '', status, detail: message, error: code };
  }
}

export function missingToken(): GuardError {
  return new GuardError('missing_token', 'This needs an access token.');
}

export function invalidToken(reason: string): GuardError {
  return new GuardError('invalid_token', 'The access token is not valid.', { reason });
}

export function unavailable(reason: string, cause?: unknown): GuardError {
  return new GuardError('temporarily_unavailable', 'Access cannot be checked now. Try again.', { reason, cause });
}

/** RFC 6750 §3 allows printable ASCII in a value, less the quote and the backslash. */
function quote(text: string): string {
  return `"${text.replace(/[^\x20-\x7e]|["\\]/g, '?')}"`;
}

function challenge({ code, message, scopes, scheme = 'Bearer' }: GuardError): string {
  // RFC 6750 §3.1: a request with no credentials gets no error code.
  if (code === 'missing_token') return 'Bearer realm="api"';
  const params = [`error="${code}"`, `error_description=${quote(message)}`];
  if (scopes) params.push(`scope=${quote(scopes.join(' '))}`);
  if (scheme === 'DPoP') params.push(`algs="${ALGORITHMS.join(' ')}"`);
  return `${scheme} ${params.join(', ')}`;
}

/** RFC 9728 §5.1. A 403 has its own `scope` if one is lacking, and otherwise asking for scopes would not help. */
export function withDirections(plain: string, status: number, { metadataUrl, scopes = [] }: Directions): string {
  const scope = status === 401 && scopes.length > 0 ? `, scope=${quote(scopes.join(' '))}` : '';
  return `${plain}${scope}, resource_metadata=${quote(metadataUrl)}`;
}

/** JSON wins a tie. A browser's default `Accept` lists XML below HTML, which is not asking for it. */
function prefersXml(accept: string): boolean {
  let [xml, other] = [0, 0];
  for (const range of accept.toLowerCase().split(',')) {
    const [type = '', ...params] = range.split(';').map((part) => part.trim());
    const weight = Number(params.find((param) => param.startsWith('q='))?.slice(2) ?? 1) || 0;
    if (/^(text\/|application\/(problem\+)?)xml$/.test(type)) xml = Math.max(xml, weight);
    else if (type.endsWith('json') || type === 'text/html') other = Math.max(other, weight);
  }
  return xml > other;
}

function escapeXml(text: string): string {
  // XML 1.0 cannot hold most control characters, even as references.
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd').replace(/[<>&]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** The problem in the format that `accept` asks for. The XML is that of RFC 9457, appendix B. */
export function renderProblem(problem: Problem, accept = ''): { type: string; body: string } {
  if (!prefersXml(accept)) return { type: 'application/problem+json', body: JSON.stringify(problem) };
  const members = Object.entries(problem).map(([name, value]) => `<${name}>${escapeXml(`${value}`)}</${name}>`);
  return {
    type: 'application/problem+xml',
    body: `<?xml version="1.0" encoding="UTF-8"?>\n<problem xmlns="urn:ietf:rfc:7807">${members.join('')}</problem>`,
  };
}

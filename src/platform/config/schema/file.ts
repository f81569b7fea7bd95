import { z } from 'zod';
import { HEADER_NAME } from '../../../guard/certificate.ts';
import { parseAddress, parseSubnet } from '../address.ts';
import { api } from './api.ts';
import { branding, languageTag } from './branding.ts';
import { client } from './client.ts';
import { sender, smtpUrl } from './mail.ts';
import { clientRegistration } from './registration.ts';
import { site } from './site.ts';
import { databaseUrl, issuer, redisUrl } from './urls.ts';
import { duration, durationOrZero, flag, list, named, oneOrMore, role, section, text, wholeNumber } from './values.ts';

export const DEFAULT_LISTEN = '127.0.0.1:8080';
const LISTEN_ADVICE = 'must be a host and a port, such as 127.0.0.1:8080, 0.0.0.0:8080 or "[::1]:8080"';

const address = z.string().transform((value, context) => {
  const parsed = parseAddress(value);
  if (!parsed) context.addIssue(LISTEN_ADVICE);
  return parsed ?? z.NEVER;
});

const subnet = z.string().transform((value, context) => {
  const parsed = parseSubnet(value);
  if (!parsed) context.addIssue('must be an IP address or a CIDR range, such as 10.0.0.0/8');
  return parsed ?? z.NEVER;
});

/** The top-level keys that take a plain value. `GRANTOR_<KEY>` in the environment overrides each. */
export const plainKeys = {
  issuer: issuer.describe('The public URL of this server, and the iss claim of its tokens. It may have a path.'),
  allow_insecure_http: flag
    .default(false)
    .describe('Allows plain http beyond loopback: in issuer, jwks_uri and the redirect URIs of a native client.'),
  listen: z
    .union([address.transform((value) => [value]), z.array(address)])
    .prefault(DEFAULT_LISTEN)
    .describe('The host and port to listen on, or a list of them.'),
  metrics_listen: address.optional().describe('The host and port that serve /metrics. Unset: no metrics.'),
  log_level: z
    .enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'])
    .default('info')
    .describe('The least severe level that is logged.'),
  data_dir: text.default('data').describe('The folder of the embedded database and its generated master key.'),
  database_url: databaseUrl.optional().describe('The URL of Postgres 15 or later. Unset: embedded Postgres.'),
  redis_url: redisUrl.optional().describe('The URL of Redis, for short-lived state. Unset: Postgres holds that too.'),
  master_key: oneOrMore(text.min(32, 'must be 32 characters or more; `openssl rand -hex 32` makes one'))
    .optional()
    .describe(
      'Seals the secrets in the database. Required with database_url. In a list the first seals, and all open.',
    ),
};

const claim = section({
  scope: text.optional().describe("The scope that releases it. Unset: profile, or a standard claim's own scope."),
  access_token: flag.default(false).describe('Whether access tokens carry it too.'),
});

/** `server/config.ts` adds the keys of the features. */
export const baseSchema = z.strictObject({
  $schema: text.optional().describe('Where an editor finds this schema. Grantor ignores it.'),
  ...plainKeys,
  tls: z
    .strictObject({
      cert_file: text.describe('The certificate chain, as PEM.'),
      key_file: text.describe('Its private key, as PEM.'),
    })
    .optional()
    .describe('Serves https on every listener. Unset: a proxy ends TLS.'),
  client_certificates: z
    .strictObject({
      listen: address.optional().describe('The host and port of a TLS listener that asks for a certificate.'),
      url: issuer
        .refine((url) => url.startsWith('https:'), 'must use https')
        .optional()
        .describe('The public URL at which a certificate is asked for. Unset: the issuer.'),
      cert_file: text.optional().describe("The listener's own certificate chain, as PEM. Unset: that of tls."),
      key_file: text.optional().describe('Its private key, as PEM.'),
      header: text
        .regex(HEADER_NAME, "must be a header's name, such as X-Client-Cert")
        .optional()
        .describe('Where one of trusted_proxies puts the certificate, as URL-encoded PEM.'),
      ca_file: text.optional().describe('The CAs that sign the certificates of OAuth clients.'),
      crl_file: text.optional().describe('Their revocation lists. Unset: revocation is not checked.'),
    })
    .optional()
    .describe('How client certificates arrive. Unset: none is asked for or believed.'),
  trusted_proxies: list(subnet)
    .prefault([])
    .describe('The addresses or CIDR ranges whose X-Forwarded-For is believed.'),
  tokens: section({
    access_ttl: duration.prefault('10m').describe('How long an access token lasts.'),
    refresh_idle: duration.prefault('30d').describe('How long a refresh token lasts unused.'),
    refresh_max: duration.prefault('365d').describe('How long a chain of refresh tokens lasts in all.'),
    refresh_grace: durationOrZero.prefault('30s').describe('How long a repeated refresh gets the same answer.'),
  }).describe('The lifetimes of tokens.'),
  sessions: section({
    idle: duration.prefault('12h').describe('How long a session lasts unused.'),
    max: duration.prefault('7d').describe('How long a session lasts in all.'),
    remember: duration.prefault('30d').describe('How long a session lasts with "remember me".'),
  }).describe('The lifetimes of browser sessions.'),
  keys: section({
    algorithm: z.enum(['RS256', 'PS256', 'ES256', 'EdDSA']).default('RS256').describe('What signs access tokens.'),
    rotate_every: duration.prefault('90d').describe('How long a key signs.'),
    retain: duration.prefault('30d').describe('How long a key stays in the JWKS after that.'),
  }).describe('The signing keys.'),
  passwords: section({
    min_length: wholeNumber(8, 1024).default(15).describe('The fewest characters in a new password.'),
  }).describe("The rules for users' passwords."),
  accounts: section({
    registration: z
      .enum(['closed', 'open'])
      .default('closed')
      .describe('Whether people can create their own accounts.'),
    default_roles: list(role).prefault([]).describe('The roles of someone who registers.'),
    require_verified_email: flag
      .default(false)
      .describe('Whether users verify their address before any token. Needs mail.'),
    require_mfa_for_roles: list(role).prefault([]).describe('A user with one of these roles must use a second factor.'),
    self_delete: flag.default(true).describe('Whether people can delete their own accounts.'),
    email_sign_in: flag.default(false).describe('Whether a code by mail may stand in for the password. Needs mail.'),
  }).describe('Who can have an account, and what it takes to use one.'),
  mail: z
    .strictObject({
      smtp_url: smtpUrl.describe('The SMTP server, such as smtps://user:password@host.'),
      from: sender.describe('The sender of each mail.'),
    })
    .optional()
    .describe('Unset: the features that need mail are not offered.'),
  branding: branding.describe('The look of the pages and of mail.'),
  languages: oneOrMore(languageTag)
    .optional()
    .describe('The languages that are offered. The first is the fallback. Unset: all that there are texts for.'),
  audit: section({
    retain: duration.prefault('90d').describe('How long an event is kept.'),
  }).describe('The audit trail.'),
  claims: named(claim).describe('User attributes to release as claims, by name. Standard claims need no entry.'),
  apis: list(api).prefault([]).describe('The APIs that tokens are issued for.'),
  clients: list(client).prefault([]).describe('The applications that may ask for tokens.'),
  client_registration: clientRegistration
    .optional()
    .describe('Lets in clients that introduce themselves, as those of MCP do. Unset: none is.'),
  sites: list(site).prefault([]).describe('Web apps with no login of their own, behind a reverse proxy.'),
});

export type CheckedFile = z.output<typeof baseSchema>;

/** The configuration once it has been checked. Keys keep the file's spelling; durations are seconds; paths are absolute. */
export interface Config {
  /** Exactly as written, since it is the `iss` claim. */
  issuer: string;
  allow_insecure_http: boolean;
  listen: Address[];
  metrics_listen?: Address;
  /** The certificate chain and its key, as PEM. */
  tls?: Certificate;
  trusted_proxies: Subnet[];
  log_level: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | 'silent';
  data_dir: string;
  database_url?: string;
  redis_url?: string;
  /** The first seals, all open. Empty only with the embedded database, which then keeps a key in `data_dir`. */
  master_key: string[];
  tokens: { access_ttl: number; refresh_idle: number; refresh_max: number; refresh_grace: number };
  sessions: { idle: number; max: number; remember: number };
  keys: KeySettings;
  passwords: { min_length: number };
  audit: { retain: number };
  accounts: {
    registration: 'open' | 'closed';
    default_roles: string[];
    require_verified_email: boolean;
    require_mfa_for_roles: string[];
  };
  mail?: { smtp_url: string; from: string };
  branding: { name: string; color: string; logo?: { type: string; content: Buffer } };
  /** The file's own claims, by name. The standard ones are in `built-ins.ts`. */
  claims: Map<string, Claim>;
  /** By id, the built-in admin API included. */
  apis: Map<string, Api>;
  clients: Map<string, Client>;
}

export interface Address {
  /** An IPv6 address has no brackets here. */
  host: string;
  port: number;
}

export interface Certificate {
  cert: string;
  key: string;
}

export interface Subnet {
  address: string;
  prefix: number;
}

export type Algorithm = 'RS256' | 'PS256' | 'ES256' | 'EdDSA';

export interface KeySettings {
  algorithm: Algorithm;
  rotate_every: number;
  retain: number;
}

export interface Claim {
  scope: string;
  access_token: boolean;
}

export interface Api {
  id: string;
  served_by: string[];
  scopes: Map<string, { description?: string; roles: string[] }>;
  /** The roles that its tokens carry. Unset: all. */
  roles?: string[];
}

export type GrantType =
  | 'authorization_code'
  | 'refresh_token'
  | 'client_credentials'
  | 'password'
  | 'urn:ietf:params:oauth:grant-type:token-exchange'
  | 'urn:ietf:params:oauth:grant-type:device_code';

export interface Client {
  client_id: string;
  /** Falls back to `client_id`. */
  client_name: string;
  /** SHA-256 of each accepted secret. The secrets themselves are not kept. */
  secret_hashes: Buffer[];
  /** Slow hashes, as written. Each has a stand-in at the end of `secret_hashes`. */
  client_secret_hash?: string[];
  jwks?: { keys: Record<string, unknown>[] };
  jwks_uri?: string;
  application_type: 'web' | 'native';
  grant_types: GrantType[];
  redirect_uris: string[];
  post_logout_redirect_uris: string[];
  backchannel_logout_uri?: string;
  apis: string[];
  /** The most it can get. Unset: the identity scopes and its APIs' scopes, less the admin ones. */
  scope?: string[];
  consent: boolean;
  require_roles: string[];
  /** Always true for a public client. */
  require_pkce: boolean;
  dpop_bound_access_tokens: boolean;
  require_pushed_authorization_requests: boolean;
  allowed_origins: string[];
  /** Falls back to `tokens.access_ttl`. */
  access_ttl: number;
  roles: string[];
}

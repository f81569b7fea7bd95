// Client libraries spell scopes and resources in ways that the RFCs do not. Reading them as they are meant gives away
// nothing, since the result is checked like any other request.

import { claimsByScope } from '../core/tokens/claims.ts';
import type { Config } from '../platform/config/types.ts';

/** Each is compared with every API, so the rest of a longer list has to be spelt exactly. */
const MAX_RESOURCES = 10;

/** Scopes may be apart by commas, or by a + that was encoded twice. A scope of the file may hold either. */
export function scopesIn(config: Config, text: string): string[] {
  const words = text.split(/\s+/).filter(Boolean);
  if (!/[,+]/.test(text)) return words;
  const ofApis = [...config.apis.values()].flatMap(({ scopes }) => [...scopes.keys()]);
  const known = new Set([...claimsByScope(config).keys(), ...ofApis]);
  return words.flatMap((word) => (known.has(word) ? word : word.split(/[,+]/))).filter(Boolean);
}

/** As a URL library writes it (RFC 3986 6.2.3), less a closing slash, which such libraries add. */
function normalized(uri: string): string | undefined {
  return /[\s\\]/.test(uri) ? undefined : URL.parse(uri)?.href.replace(/\/$/, '');
}

/** The id of the one API that `uri` spells, or else `uri`. */
function apiIdOf({ apis, issuer }: Config, uri: string): string {
  if (apis.has(uri) || uri === issuer) return uri;
  const wanted = normalized(uri);
  const [id, other] = [...new Set([...apis.keys(), issuer])].filter((one) => wanted && normalized(one) === wanted);
  return id !== undefined && other === undefined ? id : uri;
}

export function respell(config: Config, params: Record<string, unknown>): void {
  if (typeof params.scope === 'string') {
    params.scope = scopesIn(config, params.scope).join(' ') || params.scope;
  }
  const asId = (value: unknown): unknown => (typeof value === 'string' ? apiIdOf(config, value) : value);
  for (const name of ['resource', 'audience']) {
    const value = params[name];
    if (value !== undefined)
      params[name] = Array.isArray(value)
        ? value.map((one, at) => (at < MAX_RESOURCES ? asId(one) : one))
        : asId(value);
  }
}

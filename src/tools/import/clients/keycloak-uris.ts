import type { Draft } from './draft.ts';
import type { Fields } from './fields.ts';

/** Keycloak puts rootUrl before whatever starts with a slash. */
function resolved(uri: string, client: Fields): string {
  return uri.startsWith('/') ? (client.text('rootUrl') ?? '').trim().replace(/\/$/, '') + uri : uri;
}

/** A `*` at the end matches any rest, or none. Only the URIs with none are kept. */
function exact(uris: string[], client: Fields): { kept: string[]; wildcards: string[] } {
  const all = uris.map((uri) => resolved(uri, client));
  const kept = all.flatMap((uri) => {
    if (!uri.endsWith('*')) return [uri];
    const start = uri.slice(0, -1);
    if (!URL.canParse(start) || start.includes('*') || /^[^/]*\/*$/.test(start)) return [];
    return start.endsWith('/') ? [start, start.slice(0, -1)] : [start.replace(/:$/, '')];
  });
  return { kept, wildcards: all.filter((uri) => uri.endsWith('*')) };
}

export function readUris(draft: Draft, client: Fields, attributes: Fields): void {
  const { entry } = draft;
  const redirects = client.texts('redirectUris');
  const signIn = exact(redirects, client);
  // Unset or +: the redirect URIs. A - first: none.
  const listed = (attributes.text('post.logout.redirect.uris') ?? '+').split('##').map((uri) => uri.trim());
  const logouts = listed[0] === '-' ? [] : listed.filter(Boolean).flatMap((uri) => (uri === '+' ? redirects : [uri]));
  const signOut = exact(logouts, client);

  if (entry.grant_types.includes('authorization_code')) {
    entry.redirect_uris = signIn.kept;
    entry.post_logout_redirect_uris = signOut.kept;
    for (const uri of new Set([...signIn.wildcards, ...signOut.wildcards])) {
      const key = signIn.wildcards.includes(uri) ? 'redirect_uris' : 'post_logout_redirect_uris';
      draft.note('todo', `Grantor matches URIs exactly. Add to ${key} each one that the app uses under ${uri}`);
    }
  }

  // Grantor allows the origins of redirect_uris by itself.
  const ofRedirects = entry.redirect_uris ? [] : signIn.kept.filter((uri) => /^https?:/.test(uri));
  entry.allowed_origins = client
    .texts('webOrigins')
    .flatMap((origin) => (origin === '+' ? ofRedirects.flatMap((uri) => URL.parse(uri)?.origin ?? []) : [origin]));

  const backchannel = attributes.text('backchannel.logout.url');
  if (backchannel) entry.backchannel_logout_uri = resolved(backchannel.trim(), client);
}

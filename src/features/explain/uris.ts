const MAX_URI = 200;
const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/** A URI as it was written, less the parts that can hold a secret. */
export function shownUri(uri: string): string {
  const text = uri.slice(0, 10 * MAX_URI);
  if (/^https?%3A/i.test(text)) return 'a URI that is percent-encoded twice';
  if (!/^\s*([a-z][\w+.-]*:\/|\/|urn:|localhost\b|[\w-]+(\.[\w-]+)+(:\d+)?\/)/i.test(text)) {
    return 'a text that is not a URI';
  }
  // A password can hold any of the characters that end an authority, so all that comes before an @ goes.
  const at = uri.lastIndexOf('@');
  const [scheme = ''] = /^\s*[a-z][\w+.-]*:\/+/i.exec(text) ?? [];
  if (at >= 0 && /[?#;]/.test(uri.slice(0, at))) return `${scheme}…`;
  const open = at < 0 ? text : `${scheme}…${uri.slice(at, at + MAX_URI)}`;
  return open.replace(/([?#;&]|%3F).*/is, '$1…').slice(0, MAX_URI);
}

function differences(sent: string, known: string): string[] {
  if (!URL.canParse(sent) || !URL.canParse(known)) return ['its form: it is not an absolute URI'];
  const [a, b] = [new URL(sent), new URL(known)];
  const found: string[] = [];
  if (sent !== sent.trim()) found.push('whitespace around it');
  if (a.protocol !== b.protocol) found.push(`the scheme, which should be ${b.protocol.slice(0, -1)}`);
  if (a.username !== b.username || a.password !== b.password) found.push('a user name or password');
  if (a.hostname !== b.hostname) {
    const loopback = LOOPBACK.includes(a.hostname) && LOOPBACK.includes(b.hostname);
    found.push(loopback ? `the host: ${a.hostname} is not ${b.hostname}` : 'the host');
  }
  if (a.port !== b.port) found.push('the port');
  const [pathA, pathB] = [a, b].map(({ pathname }) => pathname.replace(/\/$/, ''));
  if (pathA !== pathB) found.push(pathA?.toLowerCase() === pathB?.toLowerCase() ? 'letter case' : 'the path');
  else if (/\/([?#]|$)/.test(sent) !== /\/([?#]|$)/.test(known)) found.push('the last slash');
  if (a.search !== b.search) found.push('the query');
  if (a.hash !== b.hash) found.push('the fragment');
  if (found.length > 0) return found;
  return [sent.toLowerCase() === known.toLowerCase() ? 'letter case' : 'spelling, such as a default port'];
}

/** Each costs two parses, so a huge list is searched only in part. */
const MAX_CANDIDATES = 100;

/** The known URI that is most like the one sent, and a clause on how they differ. */
export function nearestUri(sent: string, known: readonly string[]): { uri: string; clause: string } | undefined {
  const weight = (found: string[]): number =>
    found.length + 2 * found.filter((one) => /^the (host|path)$/.test(one)).length;
  const [best] = known
    .slice(0, MAX_CANDIDATES)
    .map((uri) => ({ uri, found: differences(sent.slice(0, 10 * MAX_URI), uri) }))
    .sort((a, b) => weight(a.found) - weight(b.found));
  return best && { uri: best.uri, clause: `they differ by ${best.found.join(' and ')}` };
}

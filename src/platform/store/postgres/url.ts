/** By libpq's names, such as `host`, `dbname` and `sslmode`. `host` and `port` are lists with commas. */
export type Keywords = Map<string, string>;

const HOST = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;

/**
 * Reads a URL by libpq's grammar ("Connection URIs"), which has several hosts, or none, where the URL standard has
 * one. Like the pg driver, it also takes a bare @ or % in a password. Undefined for a text that is no such URL.
 */
export function readPostgresUrl(text: string): Keywords | undefined {
  const url = text.trim();
  const rest = /^postgres(?:ql)?:\/\/(.*)$/.exec(url)?.[1];
  if (rest === undefined) return undefined;
  const at = rest.slice(0, rest.search(/\/|\?[\w-]+=|$/)).lastIndexOf('@');
  const [user, password] = splitAt(rest.slice(0, Math.max(at, 0)), ':');
  const [location, query] = splitAt(rest.slice(at + 1), '?');
  const [authority, dbname] = splitAt(location, '/');
  const hosts = authority.split(',').map((host) => HOST.exec(host));
  if (hosts.some((host) => !host || Number(host[3] ?? 0) > 65_535)) return undefined;

  const host = hosts.map((parts) => parts?.[1] ?? parts?.[2]).join();
  const port = hosts.map((parts) => parts?.[3]).join();
  const entries = [
    ...Object.entries({ user, password, host, port, dbname }).filter(([, value]) => value !== ''),
    ...query.split('&').flatMap((pair) => (pair ? [splitAt(pair, '=')] : [])),
  ];
  // The driver's reading of a URL with a stray %, which libpq refuses.
  const escapes = /%(?![\da-f]{2})/i.test(url) ? /(?:%\d\d)+/g : /(?:%[\da-f]{2})+/gi;
  const decode = (part: string): string =>
    part.replace(escapes, (bytes) => Buffer.from(bytes.replaceAll('%', ''), 'hex').toString());
  // A + is itself, except where only a form-encoded space makes sense.
  const spaced = (options: string): string => options.replace(/(?<=(?:^|\+)-c)\+|\+(?=-)/g, ' ');
  const keywords = new Map(
    entries.map(([key, value]) => [decode(key), decode(key === 'options' ? spaced(value) : value)]),
  );
  // A NUL would end the value in the startup message, and begin another setting.
  return [...keywords.values()].some((value) => value.includes('\0')) ? undefined : keywords;
}

export function splitAt(text: string, separator: string): [string, string] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, ''] : [text.slice(0, index), text.slice(index + 1)];
}

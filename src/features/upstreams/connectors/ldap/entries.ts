import { type Client, type Entry, ResultCodeError, type SearchOptions } from 'ldapts';

const BINARY = ['objectGUID', 'objectSid'];
/** RFC 4511, A.2: referral and noSuchObject. */
const NOT_HERE = new Set([10, 32]);
const RANGE = /^(.+);range=\d+-(\d+|\*)$/i;

/** A binary value is given in hex. */
export function valuesOf(entry: Entry, attribute: string): string[] {
  return Object.entries(entry)
    .filter(([key]) => key.toLowerCase() === attribute.toLowerCase())
    .flatMap(([, values]) => textsOf(values));
}

function textsOf(values: Entry[string]): string[] {
  return [values].flat().map((value) => (typeof value === 'string' ? value : value.toString('hex')));
}

/** With every attribute whole. References to other servers are not followed: they would be sent `bind_password`. */
export async function search(client: Client, base: string, options: SearchOptions): Promise<Entry[]> {
  const { searchEntries } = await client.search(base, { explicitBufferAttributes: BINARY, ...options });
  for (const entry of searchEntries) {
    for (const [key] of partsIn(entry)) {
      const attribute = key.replace(RANGE, '$1');
      entry[attribute] = await readRanges(client, entry, attribute);
    }
  }
  return searchEntries;
}

/** For a base that the config does not name, and that may be hidden or on another server. */
export async function searchIfHere(client: Client, base: string, options: SearchOptions): Promise<Entry[]> {
  try {
    return await search(client, base, options);
  } catch (error) {
    if (error instanceof ResultCodeError && NOT_HERE.has(error.code)) return [];
    throw error;
  }
}

/** ldapts adds an empty list for each attribute that was asked for and not sent. */
function partsIn(entry: Entry): [string, string[]][] {
  return Object.entries(entry).flatMap(([key, values]) => {
    const texts = RANGE.test(key) ? textsOf(values) : [];
    return texts.length > 0 ? [[key, texts]] : [];
  });
}

/** MS-ADTS, "Range Retrieval of Attribute Values". The connection's limits end a list that never does. */
async function readRanges(client: Client, first: Entry, attribute: string): Promise<string[]> {
  const values: string[] = [];
  let entry: Entry | undefined = first;
  while (entry) {
    const part = partsIn(entry).find(([key]) => key.toLowerCase().startsWith(`${attribute.toLowerCase()};`));
    if (!part) break;
    values.push(...part[1]);
    const last: string = part[0].replace(RANGE, '$2');
    if (last === '*') break;
    const attributes = [`${attribute};range=${Number(last) + 1}-*`];
    [entry] = (await client.search(first.dn, { scope: 'base', attributes })).searchEntries;
  }
  return values;
}

/** The `DC=` parts that end a DN, which in Active Directory are the root of its domain. Empty if there are none. */
export function domainRootOf(dn: string): string {
  const parts = (dn.match(/(?:\\.|[^\\,])+/gs) ?? []).map((part) => part.trim().toLowerCase());
  return parts.slice(parts.findLastIndex((part) => !part.startsWith('dc=')) + 1).join(',');
}

// Finds two fields in a Negotiate token, which GSS-API does not give out. Nothing is decrypted or believed here.

/** The contents of the object identifiers, in hex. Windows has a second one for Kerberos. */
const SPNEGO = '2b0601050502';
const KERBEROS = ['2a864886f712010202', '2a864882f712010202'];
const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

const [OCTETS, OID, STRING, SEQUENCE, GSS_TOKEN, AP_REQ, TICKET, FIELD] = [4, 6, 0x1b, 0x30, 0x60, 0x6e, 0x61, 0xa0];

export interface Offer {
  /** The service that the ticket says it is for. */
  service: string;
  /** As encrypted. The rest of a token can be rewritten without a key, so only this tells a replay. */
  authenticator: Buffer;
}

class Malformed extends Error {}

/** `other` is an offer of NTLM, or of anything else that would take a second round. */
export function readToken(token: string): Offer | 'other' | 'malformed' {
  if (!BASE64.test(token)) return 'malformed';
  const bytes = Buffer.from(token, 'base64');
  // GSS-API is given the same text, and has a decoder of its own.
  if (bytes.toString('base64') !== token) return 'malformed';
  try {
    return offerIn(bytes, true);
  } catch (error) {
    if (error instanceof Malformed) return 'malformed';
    throw error;
  }
}

/** RFC 2743 3.1, around RFC 4178 4.2.1 or RFC 4121 4.1. */
function offerIn(bytes: Buffer, outermost: boolean): Offer | 'other' {
  if (bytes[0] !== GSS_TOKEN) {
    if (outermost && bytes.toString('latin1', 0, 7) !== 'NTLMSSP') throw new Malformed();
    return 'other';
  }
  const [oid, rest] = split(only(bytes, GSS_TOKEN), OID);
  if (outermost && oid.toString('hex') === SPNEGO) {
    const inner = fieldsOf(only(rest, FIELD))[2];
    return inner ? offerIn(only(inner, OCTETS), false) : 'other';
  }
  if (!KERBEROS.includes(oid.toString('hex'))) return 'other';
  if (rest.toString('hex', 0, 2) !== '0100') throw new Malformed();
  // RFC 4120 5.5.1, 5.3 and 5.2.9.
  const request = fieldsOf(only(rest.subarray(2), AP_REQ));
  const service = fieldsOf(fieldsOf(only(request[3], TICKET))[2])[1];
  const parts: string[] = [];
  for (let left = only(service, SEQUENCE); left.length > 0; ) {
    const [part, after] = split(left, STRING);
    parts.push(part.toString());
    left = after;
  }
  return { service: parts.join('/'), authenticator: only(fieldsOf(request[4])[2], OCTETS) };
}

/** A sequence's fields by their numbers. Each comes once and in order, so that no other reader can find another. */
function fieldsOf(bytes: Buffer | undefined): (Buffer | undefined)[] {
  const fields: Buffer[] = [];
  for (let left = only(bytes, SEQUENCE); left.length > 0; ) {
    const number = left.readUInt8() - FIELD;
    if (number < fields.length || number > 4) throw new Malformed();
    [fields[number], left] = split(left, FIELD + number);
  }
  return fields;
}

function only(bytes: Buffer | undefined, tag: number): Buffer {
  const [content, rest] = split(bytes ?? Buffer.alloc(0), tag);
  if (rest.length > 0) throw new Malformed();
  return content;
}

/** The content of the first DER value, and what follows it. */
function split(bytes: Buffer, tag: number): [Buffer, Buffer] {
  const [found, first = 0x80] = bytes;
  const digits = first < 0x80 ? 0 : first - 0x80;
  const start = 2 + digits;
  if (found !== tag || first === 0x80 || digits > 4 || start > bytes.length) throw new Malformed();
  const end = start + (digits === 0 ? first : bytes.readUIntBE(2, digits));
  if (end > bytes.length) throw new Malformed();
  return [bytes.subarray(start, end), bytes.subarray(end)];
}

// Keytabs and tokens of the right shape, with no real key in them.

const number = (value, bytes) => Buffer.from(value.toString(16).padStart(bytes * 2, '0'), 'hex');
const counted = (text) => Buffer.concat([number(Buffer.byteLength(text), 2), Buffer.from(text)]);

/** `keys` maps each principal to a text that stands for its key. */
export function keytabOf(keys) {
  const entries = Object.entries(keys).flatMap(([principal, key]) => {
    const [name, realm] = principal.split('@');
    const parts = name.split('/');
    const between = Buffer.from('0000000100000000020012', 'hex');
    const entry = Buffer.concat([
      number(parts.length, 2),
      ...[realm, ...parts].map(counted),
      between,
      counted(key.padEnd(32)),
    ]);
    return [number(entry.length, 4), entry];
  });
  return Buffer.concat([Buffer.from([5, 2]), ...entries]);
}

export function der(tag, ...parts) {
  const content = Buffer.concat(parts);
  const { length } = content;
  const digits = length < 256 ? 1 : 2;
  const size = length < 128 ? [length] : [0x80 + digits, ...number(length, digits)];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const oid = (hex) => der(6, Buffer.from(hex, 'hex'));
export const KERBEROS = oid('2a864886f712010202');
export const MICROSOFT_KERBEROS = oid('2a864882f712010202');
export const NTLM = oid('2b06010401823702020a');
export const NTLM_OFFER = Buffer.from('NTLMSSP\0\x01\0\0\0\x07\x82\x08\0', 'latin1');

const fields = (...values) => der(0x30, ...values.flatMap((value, index) => (value ? der(0xa0 + index, value) : [])));
const integer = (value) => der(2, Buffer.from([value]));
const string = (text) => der(0x1b, Buffer.from(text));

export function spnego(token, mechanisms = [KERBEROS]) {
  return der(0x60, oid('2b0601050502'), der(0xa0, fields(der(0x30, ...mechanisms), undefined, token && der(4, token))));
}

export function kerberosToken(service, authenticator) {
  const encrypted = (bytes) => fields(integer(18), undefined, der(4, bytes));
  const name = fields(integer(3), der(0x30, ...service.split('/').map(string)));
  const ticket = der(0x61, fields(integer(5), string('EXAMPLE.TEST'), name, encrypted(Buffer.alloc(200))));
  const request = fields(integer(5), integer(14), der(3, Buffer.alloc(5)), ticket, encrypted(authenticator));
  return der(0x60, KERBEROS, Buffer.from([1, 0]), der(0x6e, request));
}

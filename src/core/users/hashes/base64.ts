/** Node's decoder skips what it does not know, so the result has to encode to the same text. */
export function fromBase64(text = ''): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return text === bytes.toString('base64') || text === toBase64(bytes) ? bytes : undefined;
}

/** Without padding, as in a PHC string. */
export function toBase64(bytes: Buffer): string {
  return bytes.toString('base64').replaceAll('=', '');
}

/** passlib, Authelia and OpenLDAP write `.` for `+`. */
export function fromAdaptedBase64(text = ''): Buffer | undefined {
  return fromBase64(text.replaceAll('.', '+'));
}

import { extname } from 'node:path';
import { MIB, readBytes, UnreadableFile } from './files.ts';

const MAX_LOGO_BYTES = MIB;

// Each signature is matched against the file read as Latin-1, where one byte is one character.
const FORMATS = [
  { extensions: ['.svg'], type: 'image/svg+xml', signature: /<(\w+:)?svg[\s>/]/ },
  { extensions: ['.png'], type: 'image/png', signature: /^\x89PNG/ },
  { extensions: ['.jpg', '.jpeg'], type: 'image/jpeg', signature: /^\xff\xd8\xff/ },
  { extensions: ['.webp'], type: 'image/webp', signature: /^RIFF.{4}WEBP/s },
  { extensions: ['.gif'], type: 'image/gif', signature: /^GIF8[79]a/ },
];

export interface Logo {
  type: string;
  content: Buffer;
}

/** The logo is served to everyone, so a file that is not an image must never pass for one. */
export async function readLogo(file: string): Promise<Logo> {
  const format = FORMATS.find(({ extensions }) => extensions.includes(extname(file).toLowerCase()));
  if (!format) throw new UnreadableFile('must end in .svg, .png, .jpg, .jpeg, .webp or .gif');
  const content = await readBytes(file, MAX_LOGO_BYTES);
  if (!format.signature.test(content.toString('latin1'))) {
    throw new UnreadableFile(`does not hold what its name says (${format.type})`);
  }
  return { type: format.type, content };
}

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

const ICO = { extensions: ['.ico'], type: 'image/x-icon', signature: /^(\0\0.\0|\x89PNG)/s };

export const readIcon = (file: string): Promise<Logo> => readImage(file, [...FORMATS, ICO]);
export const readLogo = (file: string): Promise<Logo> => readImage(file, FORMATS);

/** It is served to everyone, so a file that is not an image must never pass for one. */
async function readImage(file: string, formats: typeof FORMATS): Promise<Logo> {
  const format = formats.find(({ extensions }) => extensions.includes(extname(file).toLowerCase()));
  const endings = formats.flatMap(({ extensions }) => extensions);
  if (!format) throw new UnreadableFile(`must end in ${endings.slice(0, -1).join(', ')} or ${endings.at(-1)}`);
  const content = await readBytes(file, MAX_LOGO_BYTES);
  if (!format.signature.test(content.toString('latin1'))) {
    throw new UnreadableFile(`does not hold what its name says (${format.type})`);
  }
  return { type: format.type, content };
}

import type { Cursor } from './cursor.ts';
import { readIcon, readLogo } from './logo.ts';
import { checkLanguages, readMessages } from './messages.ts';
import type { NamedFiles } from './named-files.ts';
import type { CheckedFile } from './schema/file.ts';

export type BrandFiles = Awaited<ReturnType<typeof readBrandFiles>>;

export async function readBrandFiles(file: Cursor, files: NamedFiles) {
  const at = (key: string): Cursor => file.at('branding').at(key);
  if (at('logo_dark_file').given && !at('logo_file').given) at('logo_dark_file').refuse('needs logo_file as well');
  const messages = await readMessages(at('messages_dir'), files);
  checkLanguages(file.at('languages'), messages);
  return {
    logo: await files.read(at('logo_file'), readLogo),
    logo_dark: await files.read(at('logo_dark_file'), readLogo),
    favicon: await files.read(at('favicon_file'), readIcon),
    css: await files.readText(at('css_file')),
    messages: messages.size > 0 ? messages : undefined,
  };
}

/** Each file's content stands in place of its name. */
export function assembleBranding(branding: CheckedFile['branding'], contents: BrandFiles) {
  const { logo_file, logo_dark_file, favicon_file, css_file, messages_dir, ...look } = branding;
  const given: Partial<BrandFiles> = Object.fromEntries(Object.entries(contents).filter(([, content]) => content));
  return { ...look, ...given };
}

import { Document } from '../../../platform/config/document.ts';
import { MIB, UnreadableFile } from '../../../platform/config/files.ts';
import { parseSyntax } from '../../../platform/config/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { parseJson } from '../readers/row.ts';
import { headOf, type TextFile, withoutRemarks } from '../readers/text.ts';

/** A realm's file may hold its users too. */
const MAX_BYTES = 128 * MIB;

/** Stands where a Go template would have put a value. Authelia fills those in, and so does Dex's container image. */
export const TEMPLATE = 'UNFILLED_TEMPLATE';
const TEMPLATE_VALUE =
  /\{\{-? *(?:\.[A-Z]\w*|(?:secret|env|mustEnv|getenv|expandenv|fileContent|file\.Read) )[^{}\n]*\}\}/g;
const TEMPLATE_LOGIC = /^[ \t]*\{\{/m;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const FENCED = /^(\s*)```\w*[ \t]*(?=[\r\n])(.*)```\s*$/s;

/** Numbers come as text, so that a secret of digits keeps each of them. */
function parseExactJson(text: string): unknown {
  if (!/^\s*[[{]/.test(text)) return undefined;
  return parseJson(text.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : `"${token}"`)));
}

async function parseYaml(source: string): Promise<unknown> {
  const text = source.replace(TEMPLATE_VALUE, TEMPLATE);
  const syntax = await parseSyntax(text);
  const document = syntax.mistakes.length === 0 ? new Document(syntax) : undefined;
  const [mistake] = (document ?? syntax).mistakes;
  if (!mistake) return document?.value;
  if (TEMPLATE_LOGIC.test(text)) throw new UnreadableFile('is a template. Fill it in first, and import the result');
  const message = /^\s*[[{]/.test(text) ? mistake.message.replace('valid YAML', 'valid JSON or YAML') : mistake.message;
  throw new UnreadableFile(message, mistake.line ?? document?.lineOf(mistake.path));
}

/** The content of a JSON or YAML file. */
export async function readTree(source: TextFile): Promise<unknown> {
  if (source.size > MAX_BYTES) {
    throw new Refusal(
      `${source.file} is larger than the limit of ${MAX_BYTES / MIB} MiB. Export it without its users.`,
    );
  }
  const text = (await headOf(source, MAX_BYTES)).replace(FENCED, '$1$2');
  if (text.trim() === '') throw new Refusal(`${source.file} is empty.`);
  try {
    return parseExactJson(withoutRemarks(text)) ?? (await parseYaml(text));
  } catch (error) {
    if (!(error instanceof UnreadableFile)) throw error;
    throw new Refusal(`${source.file}${error.line === undefined ? '' : `, line ${error.line}`}: ${error.message}.`);
  }
}

import { LineCounter, parseAllDocuments, visit } from 'yaml';
import { Refusal } from '../../../platform/refusal.ts';
import { type TextFile, wholeOf, withoutRemarks } from './text.ts';

/** The parser takes about a hundred times a file's size in memory. */
const MAX_MIB = 16;
const OPENING = /^\s*(---|%YAML|-(\s|$)|["']?[\w.$/ -]+["']?:(\s|$))/;

/** A table's title may read like YAML, but its rows do not. The last line may be cut short. */
export function isYaml(lines: string[]): boolean {
  const fits = (line: string) => /^(\s|\.\.\.)/.test(line) || OPENING.test(line);
  return OPENING.test(lines[0] ?? '') && lines.slice(0, Math.max(lines.length - 1, 3)).every(fits);
}

/** Several documents are one list. */
export async function readYaml(text: TextFile): Promise<unknown> {
  if (text.size > MAX_MIB * 2 ** 20) {
    throw new Refusal(`${text.file} is YAML of over ${MAX_MIB} MiB. Split it, or convert it to JSON.`);
  }
  // An indented line that looks like a remark may be part of a value.
  const yaml = (await wholeOf(text)).replace(/\r\n?/g, '\n').replace(/^\S.*/gm, withoutRemarks);
  const lineCounter = new LineCounter();
  const options = { lineCounter, merge: true, prettyErrors: false, logLevel: 'error', stringKeys: true } as const;
  const values = parseAllDocuments(yaml, options).flatMap((document): unknown => {
    // The parser's own messages show the text, which may be a hash.
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) {
      const { line } = lineCounter.linePos(problem.pos[0]);
      const hasNbsp = /(^|:) *\u00a0/.test(
        yaml
          .split('\n')
          .slice(line - 1, line + 1)
          .join(':'),
      );
      const cause = hasNbsp ? 'a no-break space in place of a space' : problem.code.toLowerCase().replaceAll('_', ' ');
      throw new Refusal(`${text.file}, line ${line}: This is not valid YAML (${cause}).`);
    }
    visit(document, {
      // The id 007 and the phone number +1202… are text.
      Scalar(_, node) {
        if (typeof node.value === 'number' && String(node.value) !== node.source) node.value = node.source;
      },
    });
    try {
      const value: unknown = document.toJS();
      // It throws for an alias inside its own anchor.
      JSON.stringify(value);
      return value ?? [];
    } catch {
      throw new Refusal(`${text.file} has YAML aliases that are undefined, circular or too many. Write them out.`);
    }
  });
  return values.length === 1 ? values[0] : values;
}

import { setImmediate } from 'node:timers/promises';
import { Composer, CST, type ErrorCode, Lexer, LineCounter, type ParsedNode, Parser } from 'yaml';
import { UnreadableFile } from './files.ts';
import type { Mistake } from './problems.ts';
import { MAX_CLIENTS, TOO_MANY_CLIENTS } from './rules/clients.ts';

// The parser spends hundreds of bytes on each token. 10,000 clients that set every key need under half of this.
export const MAX_TOKENS = 4_000_000;
const MAX_DEPTH = 64;
/** A server that reloads a large file answers requests in between. */
const TOKENS_A_TURN = 5000;
/** Only a file with more than this is counted to its end first. */
const FEW_TOKENS = 40 * TOKENS_A_TURN;

/** Marks a value in which `${…}` is only text. */
export const LITERAL_TAG = '!literal';
const TAGS = [{ tag: LITERAL_TAG, resolve: (text: string) => text }];

const QUOTE = `put quotes around a value that starts with a symbol, holds ": ", or has \${...} inside [ ] or { }`;
const INDENT = 'check the indentation, and that every quote and bracket is closed';

// The parser's own messages quote the source, which may hold a secret.
const ADVICE: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'a backslash inside double quotes starts an escape; use single quotes',
  BAD_INDENT: INDENT,
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and put quotes around a value that holds ": "',
  MISSING_CHAR: `a quote, bracket, comma, colon or dash is missing; ${QUOTE}`,
  MULTILINE_IMPLICIT_KEY: 'write each key as "key: value", with a space after the colon, and check the indentation',
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  TAG_RESOLVE_FAILED: 'put quotes around a value that starts with !',
};

// Text pasted from elsewhere. The parser stumbles over these later, or for a reason that does not name them.
const PASTED: [RegExp, string][] = [
  [/^ *```/m, 'remove the ``` lines of the Markdown code block'],
  [/^[ \t]*\/[/*]/m, 'a comment starts with #, not with // or /*'],
  [/^[ -]*(\w+:)?\u00a0/m, 'replace the no-break space with a plain one'],
];

export interface Syntax {
  root: ParsedNode | null;
  lineAt(offset: number): number;
  mistakes: Mistake[];
}

/** Parses YAML or JSON with the failsafe schema, in which every scalar is text: `007` and `no` stay as written. */
export async function parseSyntax(source: string): Promise<Syntax> {
  const text = source.replaceAll(/\r\n?/g, '\n');
  const lines = new LineCounter();
  const lineAt = (offset: number): number => lines.linePos(offset).line;
  // The library's own search for duplicate keys takes quadratic time.
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false, customTags: TAGS });
  const [first, ...others] = composer.compose(await boundedTokens(text, lines), true, text.length);

  const byLine = new Map<number, string>();
  const tags = first?.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED') ?? [];
  for (const { code, pos } of [...(first?.errors ?? []), ...tags]) {
    const line = lineAt(Math.min(pos[0], text.length - 1));
    if (!byLine.has(line)) byLine.set(line, `not valid YAML: ${ADVICE[code] ?? `${INDENT}; ${QUOTE}`}`);
  }
  for (const [pattern, advice] of byLine.size > 0 ? PASTED : []) {
    const offset = text.search(pattern);
    if (offset >= 0) byLine.set(lineAt(offset), `not valid YAML: ${advice}`);
  }
  const second = others.find(({ contents }) => contents && contents.range[1] > contents.range[0]);
  if (second) byLine.set(lineAt(second.range[0]), 'a second YAML document starts here; remove the ---');

  const mistakes = [...byLine].map(([line, message]) => ({ path: [], line, message }));
  return { root: first?.contents ?? null, lineAt, mistakes };
}

/** Counting keeps nothing, so a file with too many is refused before it takes up memory. */
async function refuseTooManyTokens(text: string): Promise<void> {
  let count = 0;
  for (const _ of new Lexer().lex(text)) {
    if (++count > MAX_TOKENS) throw new UnreadableFile('has more than the limit of 4,000,000 YAML tokens');
    if (count % TOKENS_A_TURN === 0) await setImmediate();
  }
}

async function boundedTokens(text: string, lines: LineCounter): Promise<CST.Token[]> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  const tokens: CST.Token[] = [];
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    if (parser.stack.length > MAX_DEPTH) {
      throw new UnreadableFile(`is nested deeper than the limit of ${MAX_DEPTH} levels`, lines.lineStarts.length);
    }
    tokens.push(...parser.next(lexeme));
    if (++count % TOKENS_A_TURN !== 0) continue;
    // The list may end in an item that holds only a comment. The exact count is checked later.
    if (clientsSoFar(parser.stack) > MAX_CLIENTS + 1)
      throw new UnreadableFile(TOO_MANY_CLIENTS, lines.lineStarts.length);
    if (count === FEW_TOKENS) await refuseTooManyTokens(text);
    await setImmediate();
  }
  return [...tokens, ...parser.end()];
}

/** 0 unless the parser is inside the top-level `clients`. */
function clientsSoFar([, root, list]: CST.Token[]): number {
  if (!CST.isCollection(root) || !CST.isCollection(list)) return 0;
  const key = root.items.at(-1)?.key;
  return CST.isScalar(key) && /^["']?clients["']?$/.test(key.source) ? list.items.length : 0;
}

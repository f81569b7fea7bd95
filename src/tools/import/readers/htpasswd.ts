import { unixPassword } from './passwords.ts';
import { type Fault, Row, type Table } from './row.ts';
import { linesOf, type TextFile, withoutRemarks } from './text.ts';

/** nginx allows a comment as a third field. */
const ENTRY = /^([^:]+):([^:]*)(?::[^:]*)?$/;

export function isHtpasswd(lines: string[]): boolean {
  const hasHash = (line: string) => /^\s*(!*[${]|[./\w]{13}\s*$)/.test(ENTRY.exec(line)?.[2] ?? '');
  return lines.slice(0, 2).every((line) => /^[^:,;\t"]+:(?! \w)/.test(line)) && lines.some(hasHash);
}

export function htpasswdTable(text: TextFile): Table {
  const { file } = text;
  async function* rows(): AsyncGenerator<Row | Fault> {
    for await (const { line, content } of linesOf(text)) {
      const entry = withoutRemarks(content.trim()).trim();
      if (entry === '') continue;
      const [, name, hash = ''] = ENTRY.exec(entry) ?? [];
      yield name
        ? Row.of({ file, line }, { username: name.trim(), ...unixPassword(hash.trim()) })
        : { file, line, fault: 'A line of an htpasswd file has to be name:hash.' };
    }
  }
  return { file, sample: Row.of({ file }, { username: '' }), rows };
}

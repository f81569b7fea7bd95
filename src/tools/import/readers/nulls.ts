/** How database tools write a missing value in CSV. Null is also a surname. */
export function isNull(cell: string, column = ''): boolean {
  return cell === 'NULL' || cell === '\\N' || (!column.endsWith('name') && /^[[(]?null[\])]?$/i.test(cell));
}

const spellsNull = (text: string, column?: string): boolean => isNull(text.replace(/^'+/, ''), column);

/** Text that would be read as missing gets an apostrophe, as a formula does. Quotes would not survive a spreadsheet. */
export function markNull(text: string, column: string): string {
  return spellsNull(text, column) ? `'${text}` : text;
}

export function isMarkedNull(cell: string, column?: string): boolean {
  return cell.startsWith("'") && spellsNull(cell, column);
}

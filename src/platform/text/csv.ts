/** A spreadsheet runs a cell that starts so, also after white space, and some take the full-width signs too. */
const FORMULA = /^'*(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

/** A cell by RFC 4180 that a spreadsheet shows as text: what could be a formula gets a leading apostrophe. */
export function csvCell(text: string): string {
  const inert = FORMULA.test(text) ? `'${text}` : text;
  // In many countries a spreadsheet splits at semicolons.
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** Undoes `csvCell`'s apostrophe. Text that had one of its own before such a sign was given a second. */
export function cellText(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}

export function csvLine(cells: string[]): string {
  return `${cells.map(csvCell).join(',')}\r\n`;
}

/** Spells each character that `pattern` matches as `\u001b`, which JSON and YAML read back as it was. */
export function escapeMatches(text: string, pattern: RegExp): string {
  return text.replace(pattern, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

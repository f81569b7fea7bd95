/** As people type them, as databases print them (Access has -1), and as spreadsheets translate them. */
const TRUE = `true t yes y on 1 -1 1.0 1,0 wahr vrai verdadero verdadeiro vero waar sant sann sand tosi prawda pravda igaz
  doğru истина ja oui si sí sì sim`;
const FALSE = `false f no n off 0 0.0 0,0 falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis
  yanlış yanliş ложь nein non nee nej nei não`;

const FLAGS = new Map([
  ...TRUE.split(/\s+/).map((word): [string, boolean] => [word, true]),
  ...FALSE.split(/\s+/).map((word): [string, boolean] => [word, false]),
]);

/** Undefined for any other text: a guess could let a disabled user in. */
export function parseFlag(text: string): boolean | undefined {
  return FLAGS.get(text.trim().normalize('NFC').toLowerCase());
}

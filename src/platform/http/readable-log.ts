// The log for a person at a terminal.

const LEVELS: Record<number, [name: string, colour: number]> = {
  10: ['TRACE', 2],
  20: ['DEBUG', 2],
  30: ['INFO', 36],
  40: ['WARN', 33],
  50: ['ERROR', 31],
  60: ['FATAL', 31],
};
const DIM = 2;

/** See no-color.org. */
export const wantsColour = (env: NodeJS.ProcessEnv): boolean => !env.NO_COLOR && env.TERM !== 'dumb';

/** Spells out all that a terminal would obey, or that would start a line or turn text round. */
function inert(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function pairs(fields: object): string[] {
  return Object.entries(fields).flatMap(([key, value]) => {
    if (value === undefined || value === null) return [];
    return `${key}=${typeof value === 'string' && /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value)}`;
  });
}

/** Turns one JSON line of the log into one line of text, with any stack below it. */
export function readableLine(json: string, coloured: boolean): string {
  const paint = (colour: number, text: string): string =>
    coloured && text ? `\x1b[${colour}m${inert(text)}\x1b[0m` : inert(text);
  const { level, time, pid: _pid, hostname: _hostname, msg = '', stack, ...fields } = JSON.parse(json);
  let [headline, rest] = [String(msg), fields];
  if (msg === 'request' || msg === 'request abandoned') {
    const { method, path = '(no route)', status, ms, ...others } = fields;
    const parts = [method, path, status, ms !== undefined && `${ms} ms`, msg !== 'request' && 'abandoned'];
    [headline, rest] = [parts.filter(Boolean).join(' '), others];
  } else if (msg === 'audit') {
    const { id: _id, at: _at, details, ...who } = fields.audit ?? {};
    [headline, rest] = [`audit ${fields.event}`, { ...details, ...who }];
  }
  const [name, colour] = LEVELS[level] ?? [String(level), DIM];
  const clock = new Date(time).toTimeString().slice(0, 8);
  const line = [paint(DIM, clock), paint(colour, name.padEnd(5)), inert(headline), paint(DIM, pairs(rest).join(' '))];
  const below = stack === undefined ? [] : String(stack).split('\n');
  return `${[line.join(' ').trimEnd(), ...below.map((frame) => `    ${inert(frame)}`)].join('\n')}\n`;
}

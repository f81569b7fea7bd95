import { Refusal } from '../refusal.ts';

export type Path = readonly PropertyKey[];

/** One thing to change. The message never holds a value that could be a secret. */
export interface Mistake {
  path: Path;
  message: string;
  /** Given where the path does not lead to the line. */
  line?: number;
  /** The last key of the path may be part of a secret: it finds the line, and is not shown. */
  hideKey?: boolean;
  /** The key is wrong, whatever its value is. */
  unknownKey?: boolean;
}

export interface Problem {
  /** The file, or the environment variable that overrode it. Unset for a configuration given as an object. */
  source?: string;
  line?: number;
  /** Such as `clients[0].scope`. Empty when it is about the whole file. */
  path: string;
  message: string;
}

export class ConfigError extends Refusal {
  override name = 'ConfigError';
  readonly problems: Problem[];

  constructor(problems: Problem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.problems = problems;
  }
}

function formatProblem({ source, line, path, message }: Problem): string {
  const place = line === undefined ? source : `${source}:${line}`;
  return [place, path, message].filter(Boolean).join(': ');
}

export function toProblem({ path, hideKey, message }: Mistake, place: Pick<Problem, 'source' | 'line'> = {}): Problem {
  return { ...place, path: formatPath(hideKey ? path.slice(0, -1) : path), message };
}

export function formatPath(path: Path): string {
  const steps = path.map((key) => {
    if (typeof key === 'number') return `[${key}]`;
    const name = String(key);
    return /^[!-~]+$/.test(name) ? `.${name}` : `.${JSON.stringify(name)}`;
  });
  return steps.join('').replace(/^\./, '');
}

/** Adds what a later check found, less what it says of a value that is already known to be wrong. */
export function withFurther(known: Mistake[], further: Mistake[]): Mistake[] {
  const reported = new Set(known.filter(({ line }) => line === undefined).map(({ path }) => formatPath(path)));
  return [...known, ...further.filter(({ path, unknownKey }) => unknownKey || !reported.has(formatPath(path)))];
}

// What came of checking a posted answer, in a form that can be stored until its browser has been recognised.
import type { Identity, Upstream } from '../../core/upstreams/connector.ts';
import { Cause, type Diagnosis } from '../../platform/cause.ts';
import { Failure } from '../../platform/http/failure.ts';
import { NotVouched } from './connectors/fetch.ts';

/** Anyone can bring about a refusal, so what it stores has a bound. */
const MAX_TEXT = 500;

type Texts = Pick<Cause, 'code' | 'message' | 'reason'> & { diagnosis: Diagnosis };
type Refused = Pick<Failure, 'status' | 'code' | 'headers'> & { notVouched: boolean; texts: Texts };

export type Outcome = { identity: Identity } | { refused: Refused };

class StoredCause extends Cause {
  readonly code: string;
  readonly message: string;
  readonly reason: string;
  readonly description = undefined;
  readonly #diagnosis: Diagnosis;

  constructor({ code, message, reason, diagnosis }: Texts) {
    super();
    this.code = code;
    this.message = message;
    this.reason = reason;
    this.#diagnosis = diagnosis;
  }

  diagnose(): Diagnosis {
    return this.#diagnosis;
  }
}

function textsOf(cause: Cause): Texts {
  const { reason, expected, fix } = cause.diagnose();
  const diagnosis = { reason: reason.slice(0, MAX_TEXT), expected: expected?.slice(0, MAX_TEXT), fix };
  return { code: cause.code, message: cause.message, reason: cause.reason.slice(0, MAX_TEXT), diagnosis };
}

export async function outcomeOf(checking: Promise<Identity>): Promise<Outcome> {
  try {
    return { identity: await checking };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const { status, code, headers, cause } = error;
    return { refused: { status, code, headers, notVouched: error instanceof NotVouched, texts: textsOf(cause) } };
  }
}

/** Throws what the check threw. */
export function identityFrom(upstream: Upstream, outcome: Outcome): Identity {
  if ('identity' in outcome) return outcome.identity;
  const { status, code, headers, notVouched, texts } = outcome.refused;
  const cause = new StoredCause(texts);
  throw notVouched ? new NotVouched(upstream, cause) : new Failure(status, code, cause, { headers });
}

/** About 12,000 usual tokens. */
const MAX_BYTES = 16 * 1024 * 1024;
const BYTES_OF_AN_ENTRY = 256;

interface Entry {
  token: string;
  /** As JSON, so that each request gets claims of its own, which it may change. */
  payload: string;
  verifiedAt: number;
  keysAreCurrent(): boolean;
}

/** The end of the signature. Hashing all of a token would cost as much as the rest of the guard. */
const tailOf = (token: string): string => token.slice(-32);
const sizeOf = ({ token, payload }: Entry): number => BYTES_OF_AN_ENTRY + token.length + payload.length;

/** Tokens that were verified offline. `authOf` checks `exp` on every use. When full, the oldest go. */
export class VerifiedTokens {
  readonly #entries = new Map<string, Entry>();
  #free: number;

  constructor(maxBytes = MAX_BYTES) {
    this.#free = maxBytes;
  }

  claimsOf(token: string): Record<string, unknown> | undefined {
    const entry = this.#entries.get(tailOf(token));
    if (entry?.token !== token) return undefined;
    // A clock that was set back may be before the token's `nbf`.
    return entry.keysAreCurrent() && entry.verifiedAt <= Date.now() ? JSON.parse(entry.payload) : undefined;
  }

  add(given: string, keysAreCurrent: () => boolean): void {
    // A copy, as the token may be a slice that keeps a much larger text alive.
    const token = Buffer.from(given).toString();
    const tail = tailOf(token);
    const payload = new TextDecoder().decode(Buffer.from(token.split('.')[1] ?? '', 'base64url'));
    const entry = { token, payload, verifiedAt: Date.now(), keysAreCurrent };
    this.#drop(tail);
    this.#entries.set(tail, entry);
    this.#free -= sizeOf(entry);
    for (const [oldest, { keysAreCurrent }] of this.#entries) {
      if (this.#free >= 0 && keysAreCurrent()) break;
      this.#drop(oldest);
    }
  }

  #drop(tail: string): void {
    const entry = this.#entries.get(tail);
    if (entry) this.#free += sizeOf(entry);
    this.#entries.delete(tail);
  }
}

import pg from 'pg';
import { objectionOf, Refusal } from '../../refusal.ts';
import type { Host, Target } from './target.ts';

declare module 'pg' {
  interface Client {
    /** As the server announced it. */
    processID: number | null;
    getStartupConf(): Record<string, string>;
  }
}

/** The settings that Grantor's statements, or the driver's reading of the answers, count on. */
const SETTINGS = [
  { name: 'DateStyle', value: 'ISO', fits: /^ISO/ },
  { name: 'default_transaction_isolation', value: 'read committed', fits: /^read committed$/ },
  { name: 'standard_conforming_strings', value: 'on', fits: /^on$/ },
  { name: 'array_nulls', value: 'on', fits: /^on$/ },
  { name: 'quote_all_identifiers', value: 'off', fits: /^off$/ },
  { name: 'extra_float_digits', value: '1', fits: /^[123]$/ },
];

const INSPECTION = `SELECT pg_backend_pid() AS pid, pg_is_in_recovery() AS standby,
  current_setting('transaction_read_only')::boolean AS read_only,
  ARRAY[${SETTINGS.map(({ name }) => `current_setting('${name}')`).join(', ')}] AS settings`;

/** The driver's events for the server's ways of asking for a password, and libpq's names for those. */
const CHALLENGES = {
  authenticationCleartextPassword: 'password',
  authenticationMD5Password: 'md5',
  authenticationSASL: 'scram-sha-256',
};

/** One connection, and what was learnt of the server at its other end. */
export class Session extends pg.Client {
  standby = false;
  readOnly = false;
  /**
   * A pooler may run each transaction in another Postgres process, which knows no prepared statement or setting of
   * ours. It gives itself away by the process id that it announces, which it has to make up.
   */
  pooled = false;
  /** Behind a pooler whose server has unsuitable settings: what each transaction has to begin with. */
  corrections = '';
  /** Whether the host took the connection at all. */
  reached = false;
  readonly #target: Target;
  readonly #signIn = { method: 'none', binds: false, proven: false };

  constructor(target: Target, host: Host, config: pg.ClientConfig) {
    const password = (): string => {
      const found = target.password(host);
      if (!found) throw new Refusal('Postgres asks for a password, and database_url has none.');
      return found;
    };
    super({ ...config, host: host.address, port: host.port, password, pipeline: true });
    this.#target = target;
    const signIn = this.#signIn;
    // A failure is reported by the call that it interrupts. With no listener it would end the process.
    this.on('error', () => {});
    this.connection.once('connect', () => {
      this.reached = true;
    });
    for (const [event, method] of Object.entries(CHALLENGES)) {
      this.connection.on(event, ({ mechanisms }: { mechanisms?: string[] }) => {
        signIn.method = method;
        signIn.binds = Boolean(config.enableChannelBinding && mechanisms?.includes('SCRAM-SHA-256-PLUS'));
        // At each one, and before the driver hears of it: it answers a second challenge with the password that it kept.
        const objection = objectionOf(() => requireMethod(target, method, signIn.binds));
        if (objection) this.destroy(new Refusal(objection));
      });
    }
    this.connection.on('authenticationSASLFinal', () => {
      signIn.proven = true;
    });
  }

  /** Poolers pass these two on, and no reload of the server's settings changes them. */
  override getStartupConf(): Record<string, string> {
    return { ...super.getStartupConf(), DateStyle: 'ISO, MDY', TimeZone: 'UTC' };
  }

  async open(): Promise<void> {
    await this.connect();
    const { method, binds, proven } = this.#signIn;
    requireMethod(this.#target, method === 'scram-sha-256' && !proven ? 'none' : method, binds && proven);

    type Row = { pid: number; standby: boolean; read_only: boolean; settings: string[] };
    const [server] = (await this.query<Row>(INSPECTION)).rows;
    this.standby = server?.standby === true;
    this.readOnly = server?.read_only === true;
    this.pooled = server?.pid !== this.processID;
    const corrections = SETTINGS.filter(({ fits }, index) => !fits.test(server?.settings[index] ?? ''))
      .map(({ name, value }) => `SET ${this.pooled ? 'LOCAL' : 'SESSION'} ${name} = '${value}';`)
      .join(' ');
    if (this.pooled) this.corrections = corrections;
    else if (corrections) await this.query(corrections);
  }

  /** Holds back what is sent until the current turn of the event loop has sent all that it has. */
  sendInOneWrite(): void {
    const { stream } = this.connection;
    if (stream.writableCorked) return;
    stream.cork();
    queueMicrotask(() => process.nextTick(() => stream.uncork()));
  }

  /** A frozen server never answers a polite goodbye. This also fails the call in flight. */
  destroy(reason?: Error): void {
    this.connection.stream.destroy(reason);
  }
}

function requireMethod({ methods, needsChannelBinding }: Target, method: string, binds: boolean): void {
  if (methods && !methods.includes(method)) {
    throw new Refusal(`Postgres signs this user in by "${method}", which require_auth does not allow.`);
  }
  if (needsChannelBinding && !binds) {
    throw new Refusal('channel_binding=require needs SCRAM over TLS, which this connection does not offer.');
  }
}

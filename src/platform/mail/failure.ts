/** Why mail waits, and what the operator can do. `mendable` ones last until somebody does it. */
export const CAUSES = {
  connection: {
    mendable: false,
    meaning: 'the SMTP server cannot be reached',
    advice: 'Check that it is running, and the host and port of mail.smtp_url.',
  },
  tls: {
    mendable: true,
    meaning: 'TLS with the SMTP server fails, or is missing',
    advice: 'Use smtps:// for TLS from the start, and smtp:// for STARTTLS. For a private CA, set NODE_EXTRA_CA_CERTS.',
  },
  login: {
    mendable: true,
    meaning: 'the SMTP server refuses the login, or wants one',
    advice: 'Check the user and password in mail.smtp_url, and that the account may use SMTP.',
  },
  sender: {
    mendable: true,
    meaning: 'the SMTP server refuses the sender',
    advice:
      "Verify mail.from with the provider, or let the account send as it. Amazon SES's sandbox wants recipients verified too.",
  },
  relay: {
    mendable: true,
    meaning: 'the SMTP server does not relay for this machine',
    advice: "Put a login in mail.smtp_url, or add this machine's address to those that may relay.",
  },
  quota: {
    mendable: true,
    meaning: 'the account is over a limit of the SMTP server',
    advice: 'Raise the limit with the provider, or wait for it to pass.',
  },
  refused: {
    mendable: true,
    meaning: 'the SMTP server refuses',
    advice: 'Its own log says why. Check that this machine may relay, and may send as mail.from.',
  },
  deferred: {
    mendable: false,
    meaning: 'the SMTP server asks to try later',
    advice: 'If that lasts, its own log says why.',
  },
  master_key: {
    mendable: true,
    meaning: 'master_key cannot open what is queued',
    advice: 'Add the key that sealed it to master_key.',
  },
} as const;

export type Cause = keyof typeof CAUSES;

/** Why a mail did not go. Its message is fit for the log. */
export class Undelivered extends Error {
  /** `mailbox` drops the mail. Unset where it says nothing of the set-up. */
  readonly kind: Cause | 'mailbox' | undefined;

  constructor(reason: string, kind?: Cause | 'mailbox') {
    super(reason);
    this.kind = kind;
  }
}

/** By the enhanced status (RFC 3463, 4954) or the words. Many servers give these only at RCPT TO or after DATA. */
const OF_THE_SETUP: [Cause, RegExp][] = [
  ['tls', /\b(starttls|tls|encryption)\b|^538|^\S+ 5\.7\.1[01]\b/],
  [
    'sender',
    /sender|send ?as|not verified|unverified|\bfrom (address|header|domain)|mail from|\b(spf|dkim|dmarc)\b|^\S+ 5\.1\.[78]\b/,
  ],
  ['relay', /relay(?! recipient table)|rcpthosts|not (a )?local|non-?local/],
  ['login', /authenticat|\bauth\b|credentials|\blog ?in\b|^53[045]/],
  ['quota', /quota|\blimit|too many|throttl|\brate\b|credits/],
];

/** RFC 3463: no such mailbox, no such domain, a malformed address, moved, and a null MX (RFC 7505). */
const NO_MAILBOX = /^5\.1\.(1|2|3|6|10)$/;
/** Disabled or full. After DATA, Microsoft 365 says these of the sender's mailbox. */
const CLOSED_MAILBOX = /^5\.2\.[12]$/;
const MAILBOX = '(user|recipient|mailbox|address|account|domain)';
const GONE = "(unknown|not found|(does not|doesn't) exist|unavailable|disabled|inactive|invalid|full|over quota)";
const NO_MAILBOX_WORDS = new RegExp(
  `(no such|unknown|invalid|bad|illegal|unroute?able|not a valid|not our) (local )?${MAILBOX}|(${MAILBOX}|@).{0,40}\\b${GONE}|no mailbox|mailbox name not allowed`,
);

/** A mail is dropped only when the answer is plainly about its mailbox. A bare 550 is also how Exim refuses to relay. */
function kindOfAnswer(command: string, code: number, status: string, response: string): Cause | 'mailbox' {
  // A stranger chooses the address, so the words in it must not count.
  const words = response
    .toLowerCase()
    .replace(/\S+/g, (word) => (word.includes('@') ? '@' : word.includes('://') ? '' : word));
  const setup = OF_THE_SETUP.find(([, pattern]) => pattern.test(words))?.[0];
  const ofRecipient = command === 'RCPT TO';
  if (code >= 500 && (ofRecipient || command === 'DATA')) {
    const byStatus = NO_MAILBOX.test(status) || (ofRecipient && CLOSED_MAILBOX.test(status));
    if (byStatus && !/sender (address|verify)|relay(ing| access)? (denied|not permitted)/.test(words)) return 'mailbox';
    // 5.4.1 with these words is how Microsoft 365 says that its directory has no such address.
    const byWords = code === 501 || NO_MAILBOX_WORDS.test(words) || /5\.4\.1 recipient address rejected/.test(words);
    const ofPolicy = status.startsWith('5.7.') || (setup !== undefined && setup !== 'quota');
    if (ofRecipient && byWords && !ofPolicy) return 'mailbox';
  }
  if (command === 'STARTTLS') return 'tls';
  if (code < 500) return setup === 'quota' || setup === 'relay' ? setup : 'deferred';
  if (command.startsWith('AUTH')) return setup === 'tls' ? setup : 'login';
  return setup ?? (command === 'MAIL FROM' ? 'sender' : 'refused');
}

/** Of an error of nodemailer's. Leaves out the server's own words, which can quote the address, the link or the password. */
export function explain(error: unknown): Undelivered {
  const { code, command, response, responseCode, message }: Record<string, unknown> =
    error instanceof Error ? { ...error, message: error.message } : {};
  if (typeof responseCode === 'number') {
    const status = /^\d{3}[ -]#?(\d\.\d{1,3}\.\d{1,3})\b/.exec(String(response))?.[1] ?? '';
    const kind = kindOfAnswer(String(command), responseCode, status, String(response));
    return new Undelivered(`it answered ${`${responseCode} ${status}`.trim()} to ${command}`, kind);
  }
  const ofNetwork = !response && ['ESOCKET', 'EDNS', 'ETIMEDOUT', 'ECONNECTION', 'ETLS'].includes(String(code));
  const reason = ofNetwork ? `${code}: ${String(message).trim()}` : String(code ?? 'an unknown fault');
  if (code === 'EAUTH' || code === 'ENOAUTH') return new Undelivered(reason, 'login');
  return new Undelivered(reason, /ETLS|certificate|\b(SSL|TLS)\b/.test(reason) ? 'tls' : 'connection');
}

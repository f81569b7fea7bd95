import { once } from 'node:events';
import { isIP, Socket } from 'node:net';
import type { Transporter } from 'nodemailer';
import { isLoopbackHost } from '../config/address.ts';
import type { Config } from '../config/types.ts';
import { explain, Undelivered } from './failure.ts';
import type { Mail } from './queue.ts';

const CONNECT_TIMEOUT_MS = 15_000;

/** What could make a parser see a comment, a group or a second address, and so mail somebody else. */
const ONE_MAILBOX = /^[^\s\p{Cc}@<>,;:"()[\]\\]+@[^\s\p{Cc}@<>,;:"()[\]\\]+$/u;

export function isMailable(address: string): boolean {
  return ONE_MAILBOX.test(address);
}

interface Call {
  settings: NonNullable<Config['mail']>;
  issuer: string;
  signal: AbortSignal;
}

export interface Attempt extends Call {
  /** The same for each attempt at one mail. */
  id: string;
  html?: string;
}

/** Read here and not by nodemailer, which lets a URL's query set any option. */
export function smtpOptions(smtpUrl: string) {
  const { protocol, hostname, port, username, password } = new URL(smtpUrl);
  const secure = protocol === 'smtps:' || port === '465';
  const local = isLoopbackHost(hostname);
  return {
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port) || (secure ? 465 : 587),
    secure,
    auth: username || password ? { user: decodeURIComponent(username), pass: decodeURIComponent(password) } : undefined,
    requireTLS: password !== '' && !local,
    // A relay on this machine seldom has a certificate for its loopback name, and nobody can listen in.
    ignoreTLS: local,
  };
}

/** RFC 5321, 4.1.3 and 4.1.4. The machine's own name, in a container, is no domain name. */
function ehloName(issuer: string): string {
  const { hostname } = new URL(issuer);
  if (hostname.startsWith('[')) return `[IPv6:${hostname.slice(1)}`;
  return isIP(hostname) ? `[${hostname}]` : hostname.replace(/\.$/, '');
}

export async function sendBySmtp({ to, subject, text }: Mail, attempt: Attempt): Promise<void> {
  if (!isMailable(to)) throw new Undelivered('the recipient is not one plain address', 'mailbox');
  const { id, html, settings, signal } = attempt;
  await withTransport(attempt, (transport) =>
    transport.sendMail({
      from: settings.from,
      to: { name: '', address: to },
      subject,
      text,
      html,
      // Lets a mailbox drop the copy that it gets when an acceptance was lost on its way to us.
      messageId: `<${id}@${settings.from.replace(/^.*@|>$/g, '')}>`,
      headers: { 'Auto-Submitted': 'auto-generated' },
      signal,
    }),
  );
}

/** Goes as far as the login. */
export function trySmtp(call: Call): Promise<void> {
  return withTransport(call, (transport) =>
    Promise.race([transport.verify(), once(call.signal, 'abort')]).then(() => call.signal.throwIfAborted()),
  );
}

async function withTransport(
  { settings, issuer, signal }: Call,
  use: (transport: Transporter) => Promise<unknown>,
): Promise<void> {
  const { createTransport } = await import('nodemailer');
  // Our own, because nodemailer only half closes its socket, which a server that hangs would keep open.
  const socket = new Socket();
  const transport = createTransport({
    ...smtpOptions(settings.smtp_url),
    name: ehloName(issuer),
    socket,
    connectionTimeout: CONNECT_TIMEOUT_MS,
    greetingTimeout: CONNECT_TIMEOUT_MS,
  });
  try {
    await use(transport);
  } catch (error) {
    throw signal.aborted ? signal.reason : explain(error);
  } finally {
    socket.destroy();
  }
}

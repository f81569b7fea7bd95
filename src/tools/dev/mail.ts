import type { Mail } from '../../platform/mail/queue.ts';

/** Turns on the features that need mail. Nothing connects to it. */
export const DEV_MAIL = { smtp_url: 'smtp://localhost', from: 'grantor@localhost' };

export async function printMail({ to, subject, text }: Mail): Promise<void> {
  const shown = `\n--- Mail (printed, not sent) ---\nTo: ${to}\nSubject: ${subject}\n\n${text.trim()}\n---\n\n`;
  // Users' text must not steer the terminal.
  process.stdout.write(shown.replace(/[^\P{Cc}\n]/gu, ' '));
}

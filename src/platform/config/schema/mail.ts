import { checkedText } from './values.ts';

const MAILBOX = String.raw`[^\s@<>,;:"()\\]+@[^\s@<>,;:"()\\]+`;
const SENDER = new RegExp(`^(?:${MAILBOX}|(?:"[^"<>]*"|[^"<>,;:@]*) *<${MAILBOX}>)$`);

function decodes(part: string): boolean {
  try {
    decodeURIComponent(part);
    return true;
  } catch {
    return false;
  }
}

export const smtpUrl = checkedText((value) => {
  const url = /^smtps?:\/\/[^\s\p{Cc}]+$/u.test(value) ? URL.parse(value) : null;
  if (!url?.hostname || url.pathname.length > 1 || url.hash || !decodes(url.username) || !decodes(url.password)) {
    return 'must be a URL such as smtp://user:password@host:587 or smtps://…, with symbols in the password percent-encoded';
  }
  return url.search
    ? 'takes no options; use smtps:// to insist on TLS, and NODE_EXTRA_CA_CERTS for a private CA'
    : undefined;
});

export const sender = checkedText((value) =>
  SENDER.test(value) && !/\p{Cc}/u.test(value)
    ? undefined
    : 'must be one address, such as id@example.com or Example <id@example.com>',
);

import type { ButtonLook, Upstream } from '../../core/upstreams/connector.ts';
import { text } from '../../platform/text/catalogue.ts';
import { type Html, quietLink, template } from '../../web/pages/blocks.ts';

/** Each is drawn on a square of 24. The colours of the button around it are in the stylesheet. */
const MARKS: Record<ButtonLook, string> = {
  google:
    '<g fill="none" stroke-width="4.4"><path stroke="#ea4335" d="M18.6 5.3A9.4 9.4 0 0 0 3.6 7.8"/>' +
    '<path stroke="#fbbc05" d="M3.7 7.6a9.4 9.4 0 0 0 0 8.8"/><path stroke="#34a853" d="M3.6 16.2a9.4 9.4 0 0 0 14.6 2.9"/>' +
    '<path stroke="#4285f4" d="M18 19.2a9.4 9.4 0 0 0 3.4-7H12"/></g>',
  microsoft:
    '<path fill="#f25022" d="M1 1h10.5v10.5H1z"/><path fill="#7fba00" d="M12.5 1H23v10.5H12.5z"/>' +
    '<path fill="#00a4ef" d="M1 12.5h10.5V23H1z"/><path fill="#ffb900" d="M12.5 12.5H23V23H12.5z"/>',
  github:
    '<path d="M9 23.4a11.8 11.8 0 1 1 6 0V19q0-1.4-.8-2.1 5.4-.6 5.4-5.6 0-1.9-1.2-3.2.5-1.5-.1-3.1-1.4-.1-3.3 1.2' +
    'a11 11 0 0 0-6 0Q7.1 4.9 5.7 5q-.6 1.6-.1 3.1-1.2 1.3-1.2 3.2 0 5 5.4 5.6-.6.5-.7 1.5-2.1.9-3.3-.8-.8-1.2-1.9-.9' +
    ' 1 .8 1.5 2 .9 1.9 3.6 1.4z"/>',
  gitlab:
    '<path fill="#e24329" d="M1 10 4.5 1l3 8h9l3-8L23 10l-11 9z"/>' +
    '<path fill="#fc6d26" d="M1 10q-1 4 2 6.3L12 23l9-6.7q3-2.3 2-6.3-3.5.5-11 6.5Q4.5 10.5 1 10z"/>' +
    '<path fill="#fca326" d="m12 16.5 4.3 3.3L12 23l-4.3-3.2z"/>',
  apple:
    '<path d="M12 7c2-1 6-2 8.5 1.5-3.5 2.3-3 7 .7 8.7C20 20 18 23 16 23c-1.5 0-2.3-.9-4-.9S9.5 23 8 23' +
    'c-2.5 0-5.5-5-5.5-9.5S6 5 12 7zm0-1.5Q12 1.3 16.3.7 16.5 5 12 5.5z"/>',
};

const markedLink = template<{ href: string; text: string; look: ButtonLook; mark: string }>(
  '<a class="button marked <%= it.look %>" href="<%= it.href %>"><svg viewBox="0 0 24 24" aria-hidden="true"><%~ it.mark %></svg><%= it.text %></a>',
);

/** A link, since the sign-in page has one form. */
export function upstreamButton({ name, connector: { look } }: Upstream, href: string): Html {
  const link = { href, text: text('sign_in.with_upstream', { name }) };
  return look ? markedLink({ ...link, look, mark: MARKS[look] }) : quietLink(link);
}

import { type TextKey, type TextValues, text } from '../../platform/text/catalogue.ts';
import {
  type Block,
  type Html,
  linkTo,
  type PageName,
  page,
  paragraph,
  quietLink,
  type Row,
  rowLink,
  rows,
  stack,
  template,
} from '../pages/blocks.ts';
import type { Page } from '../pages/frame.ts';
import { redirectTo, type SignedInRequest } from './gate.ts';

/** The URL carries only the key, so a link cannot put words on the page. */
const CONFIRMATIONS = {
  profile: 'done.profile',
  device: 'done.device',
  'no-device': 'done.no_device',
  devices: 'done.devices',
  app: 'done.app',
  linked: 'done.linked',
  unlinked: 'done.unlinked',
  'no-app': 'done.no_app',
} as const;

export function confirmAt(request: SignedInRequest, route: string, done: keyof typeof CONFIRMATIONS): void {
  redirectTo(request, `${route}?done=${done}`);
}

const confirmation = template<{ text: string }>('<p class="notice done" role="status"><%= it.text %></p>');

/** The buttons at the foot of a wide page. */
const foot = template<{ actions: Html }>('<div class="actions"><%~ it.actions.html %></div>');

export function backLink({ services }: SignedInRequest, key: TextKey = 'account.back'): Html {
  return quietLink(linkTo(services, '/account', key));
}

export function rowsOr(empty: TextKey, list: Row[]): Html {
  return list.length > 0 ? rows({ rows: list }) : paragraph(empty, {}, 'empty');
}

/** A page that has `actions` is wide. */
export function showAccountPage(
  request: SignedInRequest,
  name: PageName,
  values: TextValues,
  content: Block[],
  actions?: Block[],
): void {
  showBelow(request, page(name, values), content, actions);
}

/** The same, for a page that begins otherwise than with its intro. */
export function showBelow({ services, ctx }: SignedInRequest, top: Page, content: Block[], actions?: Block[]): void {
  const done = Object.entries(CONFIRMATIONS).find(([key]) => key === ctx.query.done)?.[1];
  const blocks = [
    done && confirmation({ text: text(done) }),
    ...content,
    actions && foot({ actions: stack(...actions) }),
  ];
  services.pages.show(ctx, { ...top, body: stack(top.body, ...blocks), wide: actions !== undefined });
}

/** A row of the account page, with a link to `/account/PATH`. */
export function accountRow(
  { services }: SignedInRequest,
  name: TextKey,
  line: string,
  action: TextKey,
  path: string,
): Row {
  const [title, link] = [text(name), linkTo(services, `/account/${path}`, action)];
  const label = text('account.row_label', { action: link.text, title });
  return { title, lines: [line], action: rowLink({ ...link, label }) };
}

/** Such as "Firefox on Windows". */
export async function deviceName(userAgent: string | null): Promise<string> {
  const unknown = text('browser.unknown');
  if (!userAgent) return unknown;
  const { default: Bowser } = await import('bowser');
  const { browser, os } = Bowser.parse(userAgent);
  // For a browser that it does not know, Bowser repeats the header, which is the sender's own text.
  const name = Object.values(Bowser.BROWSER_MAP).find((known) => known === browser.name) ?? unknown;
  return os.name ? text('browser.on_system', { browser: name, system: os.name }) : name;
}

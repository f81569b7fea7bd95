import { text } from '../../platform/text/catalogue.ts';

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

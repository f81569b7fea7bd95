/** Such as "Firefox on Windows". */
export async function deviceName(userAgent: string | null): Promise<string> {
  if (!userAgent) return 'Unknown browser';
  const { default: Bowser } = await import('bowser');
  const { browser, os } = Bowser.parse(userAgent);
  // For a browser that it does not know, Bowser repeats the header, which is the sender's own text.
  const name = Object.values(Bowser.BROWSER_MAP).find((known) => known === browser.name) ?? 'Unknown browser';
  return os.name ? `${name} on ${os.name}` : name;
}

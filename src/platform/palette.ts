// The colours that follow from the accent, so that any accent gives readable text (WCAG 1.4.3 and 1.4.11).

export const LIGHT = { page: '#f4f5f7', card: '#ffffff', text: '#1a1d23', muted: '#59616e', line: '#dfe2e7' };
export const DARK = { page: '#111318', card: '#1b1e25', text: '#eceef2', muted: '#a5adba', line: '#2e333d' };
const [BLACK, WHITE] = ['#000000', '#ffffff'];

function channelsOf(color: string): number[] {
  const hex = color.length === 4 ? color.replace(/\w/g, '$&$&') : color;
  return [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16));
}

function luminance(color: string): number {
  const [red = 0, green = 0, blue = 0] = channelsOf(color)
    .map((channel) => channel / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

export function contrast(one: string, other: string): number {
  const [a, b] = [luminance(one) + 0.05, luminance(other) + 0.05];
  return Math.max(a / b, b / a);
}

/** The accent, moved only as far towards `pole` as it takes to reach this contrast with `ground`. */
function readable(accent: string, ground: string, pole: 0 | 255, least: number): string {
  for (let share = 0; ; share += 0.02) {
    const channels = channelsOf(accent).map((channel) => Math.round(channel + (pole - channel) * Math.min(share, 1)));
    const color = `#${Buffer.from(channels).toString('hex')}`;
    if (contrast(color, ground) >= least) return color;
  }
}

export function paletteOf(accent: string) {
  return {
    accent,
    onAccent: contrast(accent, WHITE) >= contrast(accent, BLACK) ? WHITE : BLACK,
    /** `edge` outlines a button that would melt into its card. */
    light: { link: readable(accent, LIGHT.page, 0, 5), edge: readable(accent, LIGHT.card, 0, 3) },
    dark: { link: readable(accent, DARK.card, 255, 7), edge: readable(accent, DARK.card, 255, 3) },
  };
}

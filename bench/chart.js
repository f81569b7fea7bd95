// node bench/chart.js RESULTS.json [OUT.svg] draws Grantor and its peers from what `npm run bench -- --json` wrote.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const [input, output = new URL('../docs/performance.svg', import.meta.url)] = process.argv.slice(2);
if (!input || !existsSync(input)) {
  console.error('Usage: node bench/chart.js RESULTS.json [OUT.svg]');
  process.exit(2);
}
const { works, servers, cores } = JSON.parse(readFileSync(input, 'utf8'));

const TITLES = {
  credentials: 'Client credentials, Basic',
  'credentials-post': 'Client credentials, post',
  'credentials-jwt': 'Client credentials, private_key_jwt',
  refresh: 'Refresh with rotation',
  code: 'Code flow, signed in',
  password: 'Password grant',
  introspection: 'Introspection, one token',
  tokens: 'Introspection, 1,000 tokens',
};
const SIDES = ['Grantor', 'Keycloak', 'Hydra'];
const [PANEL_WIDTH, PANEL_HEIGHT, MARGIN, LABEL, LONGEST, ROW] = [390, 104, 20, 72, 230, 21];
// It brings its own background, since a page's theme may differ from the system's.
const STYLE = `
  svg { --paper: #fff; --ink: #1f2328; --ours: #0969da; --theirs: #8c959f; font: 13px system-ui, sans-serif }
  @media (prefers-color-scheme: dark) { svg { --paper: #0d1117; --ink: #e6edf3; --ours: #4493f8; --theirs: #6e7681 } }
  text { fill: var(--ink, #1f2328) } .title { font-weight: 600 } .paper { fill: var(--paper, #fff) }
  .ours { fill: var(--ours, #0969da) } .theirs { fill: var(--theirs, #8c959f) }`;

const barsOf = (figureOf) => SIDES.map((name) => ({ name, value: figureOf(name) })).filter(({ value }) => value > 0);
const cost = (key) => barsOf((name) => servers[name.toLowerCase()]?.[key]);
const panels = [
  ...Object.entries(TITLES).map(([work, title]) => ({
    title: `${title}: a second`,
    bars: barsOf((side) => works[work]?.find(({ name }) => name === side)?.rate),
  })),
  { title: 'Peak memory: MB, less is better', bars: cost('peakMb') },
  { title: 'Time to ready: seconds, less is better', bars: cost('readySeconds') },
].filter(({ bars }) => bars.length > 0);

function draw({ title, bars }, at) {
  const most = Math.max(...bars.map(({ value }) => value));
  const rows = bars.map(({ name, value }, row) => {
    const [y, width] = [10 + row * ROW, Math.max(1, Math.round((value / most) * LONGEST))];
    const figure = value.toLocaleString('en-US', { maximumFractionDigits: value < 20 ? 1 : 0 });
    return `<text y="${y + 12}">${name}</text>
<rect class="${name === SIDES[0] ? 'ours' : 'theirs'}" x="${LABEL}" y="${y}" width="${width}" height="15" rx="2"/>
<text x="${LABEL + width + 6}" y="${y + 12}">${figure}</text>`;
  });
  return `<g transform="translate(${MARGIN + (at % 2) * PANEL_WIDTH} ${64 + (at >> 1) * PANEL_HEIGHT})">
<text class="title">${title}</text>\n${rows.join('\n')}\n</g>`;
}

const [width, height] = [2 * PANEL_WIDTH + MARGIN, 50 + Math.ceil(panels.length / 2) * PANEL_HEIGHT];
writeFileSync(
  output,
  `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<title>Grantor, Keycloak and Hydra compared</title>
<style>${STYLE}\n</style>
<rect class="paper" width="${width}" height="${height}" rx="6"/>
<text x="${MARGIN}" y="30">On ${cores} cores, shared with Postgres and the load. Each panel has its own scale.</text>
${panels.map(draw).join('\n')}
</svg>
`,
);

import { createHash } from 'node:crypto';

export const STYLESHEET_ROUTE = '/assets/console.css';

/** Goes on top of the pages' stylesheet, whose colours it uses. */
export const STYLESHEET = `
:root { --good: #146c3a; --second: #c2570c; --series: var(--accent); --tint: color-mix(in srgb, var(--accent) 9%, var(--card)); }
@media (prefers-color-scheme: dark) {
  :root { --good: #7bdba2; --second: #f5a65b; --series: var(--link); --tint: color-mix(in srgb, var(--accent) 18%, var(--card)); }
}
body { display: grid; grid-template-columns: 232px minmax(0, 1fr); align-items: start; gap: 0; padding: 0; font-size: 14px; }
header {
  position: sticky; top: 0; height: 100vh; padding: 22px 24px 18px; flex-wrap: wrap; align-content: flex-start;
  background: var(--card); border-right: 1px solid var(--line);
}
nav { flex: 1 0 100%; display: grid; gap: 2px; margin: 12px -12px 0; font-size: 14px; font-weight: 500; }
nav a { display: flex; align-items: center; gap: 10px; padding: 8px 12px; color: var(--muted); text-decoration: none; border-radius: 8px; }
nav a:hover { color: var(--text); background: var(--page); }
nav a[aria-current] { color: var(--link); font-weight: 600; background: var(--tint); }
nav svg { width: 18px; height: 18px; fill: none; stroke: currentColor; stroke-width: 1.8; stroke-linecap: round; stroke-linejoin: round; }
.me { position: absolute; inset: auto 0 0; display: flex; justify-content: space-between; gap: 12px; padding: 14px 24px; font-size: 13px; font-weight: 400; border-top: 1px solid var(--line); }
.me a { flex: none; max-width: 110px; padding: 3px 0; overflow: hidden; color: var(--muted); white-space: nowrap; text-overflow: ellipsis; }
main {
  display: grid; grid-template-columns: minmax(0, 1fr) auto; max-width: 1160px; margin: 0 auto; padding: 32px 40px 64px;
  background: none; border: 0; box-shadow: none;
}
.up { grid-area: 1 / 1; justify-self: start; padding: 2px 0 6px; text-decoration: none; }
h1 { grid-area: 2 / 1; margin: 0; font-size: 26px; letter-spacing: -0.02em; }
.intro { grid-area: 3 / 1; margin: 6px 0 0; }
.lead { grid-area: 2 / 2 / 4; align-self: center; margin-left: 16px; }
.lead .button { min-height: 38px; margin: 0; padding: 8px 16px; }
.content { grid-area: 4 / 1 / 5 / 3; display: grid; grid-template-columns: minmax(0, 1fr); gap: 20px; margin-top: 24px; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 380px), 1fr)); gap: 20px; }
.card, .figures > div { padding: 20px; background: var(--card); border: 1px solid var(--line); border-radius: 12px; box-shadow: 0 1px 2px rgb(0 0 0 / 4%); }
.card.narrow { max-width: 520px; padding: 24px; }
.card > p { margin-bottom: 12px; }
.card > p:last-child { margin-bottom: 0; }
.top { display: flex; align-items: center; justify-content: space-between; gap: 12px; min-height: 36px; margin: -4px 0 10px; }
h2 { margin: 0; }
.small { display: inline-block; padding-block: 6px; white-space: nowrap; border-color: color-mix(in srgb, var(--field) 55%, var(--card)); }
.small:hover { background: var(--page); }
.rows > li { padding: 10px 0; }
.rows > li:last-child { padding-bottom: 0; border: 0; }
.rows p { margin: 0; font-size: 13px; }
.notice.done { margin: 0; padding: 12px 16px; background: var(--tint); }
.notice.wrong { border-left: 3px solid var(--error); line-height: 1.5; }
dl, dd { margin: 0; }
dt { color: var(--muted); }
.card dl > div { display: grid; grid-template-columns: minmax(100px, 24%) minmax(0, 1fr); gap: 12px; padding: 9px 0; border-top: 1px solid var(--line); }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 16px; }
.figures dd { font-size: 28px; font-weight: 600; letter-spacing: -0.02em; }
table { width: 100%; border-collapse: collapse; }
th { padding: 0 16px 8px 0; font-size: 12px; font-weight: 600; text-align: left; white-space: nowrap; color: var(--muted); }
td { padding: 10px 16px 10px 0; border-top: 1px solid var(--line); }
:is(th, td):last-child { padding-right: 0; text-align: right; }
td a:not(.button) { display: inline-block; min-height: 24px; font-weight: 500; line-height: 24px; }
td:first-child a:not(:hover) { text-decoration: none; }
small { display: block; font-size: 12.5px; color: var(--muted); }
time { white-space: nowrap; color: var(--muted); }
.inline { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 6px; }
td[data-name="Type"] { white-space: nowrap; }
.tag { display: inline-block; padding: 1px 8px; font-size: 12px; font-weight: 600; color: var(--muted); background: color-mix(in srgb, currentColor 9%, var(--card)); border-radius: 6px; }
.tag.good { color: var(--good); }
.tag.bad { color: var(--error); }
.tag.accent { color: var(--link); }
.tag:is(.good, .bad, .accent) { white-space: nowrap; }
.bar { display: flex; flex-wrap: wrap; align-items: flex-end; gap: 12px; }
.bar:not(:last-child) { margin-bottom: 20px; }
.rows + .bar { margin-top: 16px; }
.bar > div { flex: 1 1 120px; min-width: 0; }
.bar > div:first-of-type { flex: 2 1 180px; }
.bar label { margin: 0 0 4px; font-size: 12px; }
.bar input:not([type="checkbox"]), select { width: 100%; height: 36px; padding: 0 10px; font: inherit; color: inherit; background: var(--card); border: 1px solid var(--field); border-radius: 8px; }
.narrow select { height: 44px; }
textarea { display: block; width: 100%; padding: 10px 12px; font: inherit; color: inherit; background: var(--card); border: 1px solid var(--field); border-radius: 8px; resize: vertical; }
fieldset { min-width: 0; margin: 16px 0 0; padding: 0; border: 0; }
legend { padding: 0; font-weight: 600; }
fieldset label.check { margin-top: 8px; }
.pick { display: flex; align-items: center; gap: 12px; }
.pick input { flex: none; margin: 0; }
.card > .inline, form > .inline { gap: 8px 14px; }
.card > .inline > a { min-height: 24px; }
form > .inline { padding: 14px 0; border-top: 1px solid var(--line); }
.lead .inline { gap: 10px; }
.lead .inline .button { width: auto; }
.pager { display: flex; justify-content: flex-end; gap: 10px; padding-top: 16px; border-top: 1px solid var(--line); }
.drawing { display: block; overflow: visible; font-size: 12px; fill: var(--muted); }
.drawing .label { fill: var(--text); paint-order: stroke; stroke: var(--card); stroke-width: 5px; }
.drawing .track { fill: var(--line); }
.drawing .now { stroke: var(--muted); stroke-dasharray: 3 3; }
.first { --mark: var(--series); }
.second { --mark: var(--second); }
.faint { --mark: color-mix(in srgb, var(--series) 28%, var(--card)); }
rect:is(.first, .second, .faint) { fill: var(--mark); }
.legend { display: flex; gap: 18px; margin-top: 12px; font-size: 13px; }
.legend span::before { content: ""; display: inline-block; width: 10px; height: 10px; margin-right: 6px; background: var(--mark); border-radius: 3px; }
summary { padding: 4px 0; color: var(--link); cursor: pointer; }
@media (max-width: 860px) {
  body { display: block; }
  header { position: static; height: auto; padding: 12px 16px 8px; border-right: 0; border-bottom: 1px solid var(--line); }
  nav { order: 1; display: flex; flex-wrap: wrap; margin: 0 -6px; }
  nav a { padding: 7px 10px; }
  nav svg { display: none; }
  .me { position: static; margin-left: auto; padding: 0; border: 0; }
  main { padding: 20px 16px 48px; }
  h1 { font-size: 22px; }
  .card, .figures > div { padding: 16px; }
  input:not([type="checkbox"]), .bar :is(input:not([type="checkbox"]), select) { font-size: 16px; }
}
@media (max-width: 640px) {
  main { display: flex; flex-direction: column; }
  .up { order: -1; }
  .lead { align-self: start; margin: 14px 0 0; }
  thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
  tr { display: block; padding: 10px 0; }
  tr + tr { border-top: 1px solid var(--line); }
  td, td:last-child { display: flex; align-items: baseline; gap: 8px; padding: 2px 0; text-align: left; border: 0; }
  td:empty { display: none; }
  td:not(:first-child)::before { content: attr(data-name); flex: 0 0 68px; font-size: 12px; color: var(--muted); }
}
`.trimStart();

export const STYLESHEET_VERSION = createHash('sha256').update(STYLESHEET).digest('hex').slice(0, 10);

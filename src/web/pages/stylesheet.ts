import { DARK, LIGHT, paletteOf } from '../../platform/palette.ts';

const variables = (colors: Record<string, string>): string =>
  Object.entries(colors)
    .map(([name, color]) => `--${name}: ${color};`)
    .join(' ');

export function stylesheet(color: string): string {
  const { accent, onAccent, light, dark } = paletteOf(color);
  return `
:root {
  color-scheme: light dark;
  ${variables({ accent, 'on-accent': onAccent, ...light, ...LIGHT, field: '#858d9a', error: '#b3261e' })}
}
@media (prefers-color-scheme: dark) {
  :root { ${variables({ ...dark, ...DARK, field: '#6f7887', error: '#ff9a91' })} }
}
* { box-sizing: border-box; }
body {
  margin: 0; min-height: 100vh; padding: 24px 16px 12vh; display: flex; flex-direction: column; align-items: center;
  justify-content: center; gap: 20px; background: var(--page); color: var(--text); overflow-wrap: anywhere;
  font: 16px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif;
}
header { display: flex; align-items: center; gap: 10px; font-size: 18px; font-weight: 600; }
header img { display: block; height: 40px; max-width: 220px; object-fit: contain; }
footer { display: flex; flex-wrap: wrap; justify-content: center; gap: 4px 20px; max-width: 400px; font-size: 13px; }
footer :is(a, summary) { padding: 4px 0; color: var(--muted); cursor: pointer; }
footer details[open] { width: 100%; text-align: center; }
footer details div { display: flex; flex-wrap: wrap; justify-content: center; gap: 0 20px; }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap; }
main {
  width: 100%; max-width: 400px; padding: 32px; background: var(--card); border: 1px solid var(--line);
  border-radius: 12px; box-shadow: 0 1px 3px rgb(0 0 0 / 6%);
}
main.wide { max-width: 720px; }
@media (max-width: 420px) { main { padding: 24px 20px; } }
h1 { margin: 0 0 8px; font-size: 22px; line-height: 1.25; }
h1, button, .button { text-wrap: balance; word-break: auto-phrase; }
h2 { margin: 24px 0 8px; font-size: 16px; }
p { margin: 0 0 20px; color: var(--muted); }
main > :last-child { margin-bottom: 0; }
strong { color: var(--text); font-weight: 600; unicode-bidi: isolate; }
a { color: var(--link); }
label { display: block; margin: 16px 0 6px; font-size: 14px; font-weight: 600; }
label.check { display: flex; align-items: center; gap: 10px; margin-bottom: 0; font-size: 15px; font-weight: 400; }
input[type="checkbox"] { width: 18px; height: 18px; margin: 0; accent-color: var(--accent); }
input:not([type="checkbox"]), select {
  width: 100%; height: 44px; padding: 0 12px; font: inherit; color: inherit; background: transparent;
  border: 1px solid var(--field); border-radius: 8px;
}
option { background: var(--card); }
.secret { position: relative; }
.secret:has(.reveal) input { padding-inline-end: 96px; }
:focus-visible { outline: 2px solid var(--link); outline-offset: 2px; }
input:not([type="checkbox"]):focus-visible { outline-offset: -1px; }
input[aria-invalid="true"] { border-color: var(--error); outline-color: var(--error); }
button, .button {
  display: block; width: 100%; min-height: 44px; margin-top: 24px; padding: 9px 16px; font: inherit; font-weight: 600;
  text-align: center; text-decoration: none; color: var(--on-accent); background: var(--accent);
  border: 1px solid var(--edge); border-radius: 8px; cursor: pointer;
}
button:hover, .button:hover { filter: brightness(1.08); }
.quiet { margin-top: 10px; color: var(--text); background: transparent; border-color: var(--field); }
.reveal {
  position: absolute; inset-block: 4px; inset-inline-end: 4px; width: auto; min-height: 0; margin: 0; padding: 0 8px;
  font-size: 13px; white-space: nowrap; color: var(--link); background: var(--card); border: 0;
}
.marked { display: flex; align-items: center; justify-content: center; gap: 12px; margin-top: 10px; }
.marked svg { flex: none; width: 20px; height: 20px; fill: currentColor; }
.google { color: #1f1f1f; background: #fff; border-color: #747775; }
.microsoft { color: #5e5e5e; background: #fff; border-color: #8c8c8c; }
.github { color: #fff; background: #24292f; border-color: #24292f; }
.gitlab { color: #171321; background: #fff; border-color: #89888d; }
.apple { color: #fff; background: #000; border-color: #000; }
@media (prefers-color-scheme: dark) {
  .google { color: #e3e3e3; background: #131314; border-color: #8e918f; }
  .microsoft { color: #fff; background: #2f2f2f; }
  .github { border-color: #6e7681; }
  .gitlab { color: #fff; background: #171321; }
  .apple { color: #000; background: #fff; }
}
.error { margin: 8px 0 0; font-size: 14px; color: var(--error); }
.hint { margin: 6px 0 0; font-size: 13px; }
.error:empty, .caps:empty { margin: 0; }
.factors li { display: flex; align-items: center; justify-content: space-between; gap: 12px; }
.factors form { flex: none; }
.qr { display: block; margin: 0 auto; border-radius: 8px; }
.codes code { font-size: 15px; }
.codes li { padding: 5px 0; text-align: center; }
.danger { color: var(--error); background: transparent; border-color: var(--error); }
.small { width: auto; min-height: 36px; margin: 0; padding: 5px 12px; font-size: 14px; color: var(--text); background: transparent; border-color: var(--field); }
.notice { padding: 10px 12px; font-size: 14px; line-height: 1.3; color: var(--text); background: var(--page); border-radius: 8px; }
.user-code, input.user-code:not([type="checkbox"]) {
  font: 600 22px/1.5 ui-monospace, Menlo, Consolas, "Liberation Mono", monospace; letter-spacing: 2px;
  text-align: center; text-transform: uppercase;
}
.fine { margin: 20px 0 0; font-size: 13px; }
ul { margin: 0; padding: 0; list-style: none; border-top: 1px solid var(--line); }
li { padding: 10px 0; border-bottom: 1px solid var(--line); }
body:has(main.wide) { justify-content: flex-start; padding-top: clamp(24px, 6vh, 64px); }
main.wide h2 { margin-top: 32px; }
.rows > li { display: flex; align-items: center; justify-content: space-between; gap: 16px; padding: 14px 0; }
.rows > li > div { min-width: 0; }
.rows > li > :is(form, .button) { flex: none; }
.rows p { margin: 2px 0 0; font-size: 14px; }
.rows .small { min-width: 88px; }
.points { margin: 8px 0 0; padding-inline-start: 18px; list-style: disc; border: 0; font-size: 14px; }
.points li { padding: 1px 0; border: 0; }
.badge {
  display: inline-block; margin-inline-start: 4px; padding: 0 8px; font-size: 12px; font-weight: 600; line-height: 20px;
  vertical-align: 1px; white-space: nowrap; color: var(--link); border: 1px solid; border-radius: 11px;
}
ul + .notice { margin-top: 16px; }
.notice.done { margin-top: 16px; border-inline-start: 3px solid var(--link); }
.empty { padding: 28px 16px; text-align: center; background: var(--page); border-radius: 8px; }
.actions { display: flex; flex-wrap: wrap; gap: 10px; margin-top: 24px; }
.actions :is(button, .button) { width: auto; margin: 0; }
@media (max-width: 520px) {
  .actions > form, .actions :is(button, .button) { width: 100%; }
  .rows > li:has(.points) { flex-direction: column; align-items: flex-start; gap: 12px; }
}
code, pre, .user-code { direction: ltr; unicode-bidi: isolate; }
code, pre { font: 12px/1.5 ui-monospace, Menlo, Consolas, "Liberation Mono", monospace; }
pre { margin: 0; padding: 12px; white-space: pre-wrap; background: var(--page); border-radius: 8px; }
`.trimStart();
}

export const styles = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --well: #f3f4f7; --line: #dde1e7; --edge: #9aa3b0;
  --ink: #1b2230; --soft: #5a6474;
  --good: #17753f; --bad: #c4262e; --warn: #946000; --mended: #1c62c9;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1218; --card: #181c25; --well: #11151c; --line: #2b313e; --edge: #5d6778;
    --ink: #e4e8ef; --soft: #9aa4b5;
    --good: #4cc583; --bad: #ff7b7f; --warn: #e6b04a; --mended: #72adff;
  }
}
.good { --tone: var(--good) } .bad { --tone: var(--bad) } .warn { --tone: var(--warn) }
.mended { --tone: var(--mended) } .idle { --tone: var(--soft) }
.good, .bad, .warn, .mended, .idle { --tint: color-mix(in srgb, var(--tone) 11%, var(--card)) }

* { box-sizing: border-box }
[hidden] { display: none !important }
body { margin: 0; background: var(--page); color: var(--ink); overflow-wrap: anywhere;
  font: 14px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif }
h1, h2, h3, p, ul, pre { margin: 0; padding: 0 }
ul { list-style: none }
a { color: var(--mended) }
code, pre { font: 12.5px/1.55 var(--mono) }
pre { white-space: pre-wrap; max-height: 26em; overflow: auto }
small, .soft { color: var(--soft); font-weight: 400 }
small { font-size: 13px }

header { background: var(--tint); border-top: 4px solid var(--tone); border-bottom: 1px solid var(--line) }
header > div, main { max-width: 1120px; margin: auto; padding: 22px 24px }
header > div { display: grid; grid-template-columns: 48px 1fr auto; gap: 8px 18px; align-items: center }
header circle { fill: var(--tone) }
header path { fill: none; stroke: var(--card); stroke-width: 3; stroke-linecap: round; stroke-linejoin: round }
h1 { font-size: 28px; line-height: 1.2; color: var(--tone) }
.project { font-weight: 600; color: var(--soft) }
.detail { font-size: 15px }
.facts { color: var(--soft); text-align: right; max-width: 22em }
main { display: grid; grid-template-columns: minmax(0, 1fr); gap: 26px; padding-bottom: 56px }
section { display: grid; grid-template-columns: minmax(0, 1fr); gap: 10px }
h2 { font-size: 17px } h2 small { margin-left: 6px }
h3 { font-size: 14px }
.card { background: var(--card); border: 1px solid var(--line); border-radius: 8px; overflow: hidden }
.padded { padding: 14px 16px; display: grid; grid-template-columns: minmax(0, 1fr); gap: 9px }
.badge { justify-self: start; padding: 1px 9px; border-radius: 10px; white-space: nowrap;
  background: var(--tint); color: var(--tone); font-size: 12px; font-weight: 600 }

.problem, .notes { border-left: 4px solid var(--tone) }
.problem:target { outline: 2px solid var(--tone) }
.title { display: flex; flex-wrap: wrap; gap: 2px 10px; align-items: baseline }
.title > :last-child:not(h3) { margin-left: auto }
.hint b { color: var(--mended) }
.well { background: var(--well); border: 1px solid var(--line); border-radius: 6px; padding: 8px 12px }

.row { display: grid; grid-template-columns: 72px minmax(0, 1fr) minmax(0, 3fr) 64px; gap: 0 14px;
  align-items: baseline; padding: 7px 16px }
.rows > * + * { border-top: 1px solid var(--line) }
.row > :nth-child(4) { text-align: right; color: var(--soft); font-variant-numeric: tabular-nums }
.member { background: var(--well) } .member > :nth-child(2) { padding-left: 16px }
#test-rows .row { grid-template-columns: 72px minmax(0, 1fr) minmax(0, 1fr) 64px }
summary { cursor: pointer } summary:hover { background: var(--well) }
summary.row > :nth-child(2)::after { content: " ▸"; color: var(--soft) }
[open] > summary.row > :nth-child(2)::after { content: " ▾" }
details > pre { margin: 2px 16px 12px }

.graph { overflow: auto; padding: 16px; max-height: 640px }
.graph svg { display: block; margin: auto }
.graph rect { fill: var(--tint); stroke: var(--tone); stroke-width: 1.25 }
.graph .idle rect { stroke-dasharray: 4 3 }
.graph text { fill: var(--ink); font: 600 12.5px var(--mono) }
.graph text + text { fill: var(--tone); font-size: 11px; font-weight: 400 }
.graph .edge { fill: none; stroke: var(--edge); stroke-width: 1.25 }
.graph .edge.bad { stroke: var(--bad) }
.graph marker path { fill: var(--edge) }

.lanes { display: grid; grid-template-columns: fit-content(30%) minmax(0, 1fr); gap: 4px 12px;
  align-items: center; font-size: 12px; color: var(--soft); max-height: 560px; overflow: auto }
.lanes svg { width: 100%; height: 22px; background: var(--well); border-radius: 3px }
.lanes rect { fill: var(--tone) }
.lanes rect.good { fill: color-mix(in srgb, var(--tone) 60%, var(--card)) }
.lanes rect.warn { fill: #e2a631 }
.lanes rect:hover { fill: var(--ink) }
.axis { grid-column: 2; display: flex; justify-content: space-between }
.history { display: flex; gap: 3px; justify-content: end; overflow: hidden }
.history li { flex: 1 0 8px; height: 28px; border-radius: 3px; background: var(--tone) }
.history .good { opacity: .6 } .history .idle { background: var(--line) }

.controls { display: flex; flex-wrap: wrap; gap: 8px }
input, select, button { font: inherit; color: inherit; background: var(--card); padding: 6px 12px;
  border: 1px solid var(--line); border-radius: 6px }
input { flex: 1 1 20em; min-width: 0 }
button { cursor: pointer; justify-self: center }

@media (max-width: 640px) {
  header > div, main { padding: 16px 12px }
  header > div { grid-template-columns: 40px 1fr; gap: 8px 12px }
  h1 { font-size: 23px }
  .facts { grid-column: 2; text-align: left; max-width: none; display: flex; flex-wrap: wrap; gap: 0 14px }
  .row, #test-rows .row { grid-template-columns: 72px minmax(0, 1fr) auto; gap: 0 8px; padding: 7px 12px }
  .row > :nth-child(3) { grid-area: 2 / 2 / 3 / 4 }
  .member > :nth-child(2) { padding-left: 0 }
  .title > :last-child:not(h3) { margin-left: 0; flex-basis: 100% }
}
`;

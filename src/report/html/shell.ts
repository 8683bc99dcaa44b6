import { createHash } from 'node:crypto';
import { looks, wordFor, type Status, type Tone } from '../figures.js';
import { Markup, markup, type Content } from './markup.js';
import { styles } from './styles.js';

interface Page {
  project: string;
  tone: Tone;
  title: string;
  detail: string;
  facts: (string | false | undefined)[];
  body: Content;
  script?: string;
  refreshSeconds?: number;
}

const signs: Record<Tone, string> = {
  good: 'M9 16.5l5 5 9-10.5',
  bad: 'M11 11l10 10M21 11l-10 10',
  warn: 'M16 9v8M16 22.5v.5',
  idle: 'M16 9v7l5 3',
};

/** A whole page that loads nothing, and may run no script but its own. */
export function renderPage(page: Page): string {
  const { project, tone, title, detail, script, refreshSeconds } = page;
  const hash = script && createHash('sha256').update(script).digest('base64');
  const scripts = hash ? `; script-src 'sha256-${hash}'` : '';
  const facts = page.facts.filter(Boolean).map((fact) => markup`<li>${fact}</li>`);
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:${scripts}">
${refreshSeconds !== undefined && markup`<meta http-equiv="refresh" content="${refreshSeconds}">`}
<title>${title} · ${project}</title>
<link rel="icon" href="data:,">
<style>${new Markup(styles)}</style>
</head>
<body>
<header class="${tone}"><div>
<svg viewBox="0 0 32 32" aria-hidden="true"><circle cx="16" cy="16" r="16"/><path d="${signs[tone]}"/></svg>
<div><p class="project">${project}</p><h1>${title}</h1><p class="detail">${detail}</p></div>
<ul class="facts">${facts}</ul>
</div></header>
<main>${page.body}</main>
${script !== undefined && markup`<script>${new Markup(script)}</script>`}
</body>
</html>
`.html;
}

export function section(id: string, title: string, note: string, body: Content): Markup {
  return markup`<section id="${id}"><h2>${title} <small>${note}</small></h2>${body}</section>`;
}

/** The class that colours a status. A fix is good news, but worth a colour of its own. */
export function colourOf(status: Status): string {
  return status === 'fixed' ? 'mended' : looks[status].tone;
}

export function badge(status: Status): Markup {
  return markup`<span class="badge ${colourOf(status)}">${wordFor(status)}</span>`;
}

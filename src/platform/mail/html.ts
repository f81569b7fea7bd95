// A mail in the look of the pages. Mail programs drop stylesheets and most layout, so this is a table with inline styles.
import { Eta } from 'eta';
import { languagesOf } from '../config/messages.ts';
import type { Config } from '../config/types.ts';
import { assetUrl, brandLinks } from '../http/assets.ts';
import { LIGHT, paletteOf } from '../palette.ts';
import { text } from '../text/catalogue.ts';
import type { Mail } from './queue.ts';

const LAYOUT = `<!doctype html>
<html lang="<%= it.tag %>" dir="<%= it.direction %>">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light"><title><%= it.subject %></title></head>
<body style="margin:0;padding:24px 12px;background:${LIGHT.page}">
<table role="presentation" dir="<%= it.direction %>" align="center" cellpadding="0" cellspacing="0" style="width:100%;max-width:480px;font:16px/1.5 system-ui,'Segoe UI',Roboto,Arial,sans-serif;color:${LIGHT.text}">
<tr><td align="center" style="padding-bottom:20px;font-size:18px;font-weight:600"><% if (it.logo) { %><img src="<%= it.logo %>" alt="<%= it.named ? '' : it.brand %>" height="40" style="vertical-align:middle"> <% } if (it.named) { %><%= it.brand %><% } %></td></tr>
<tr><td style="padding:28px 24px 12px;background:${LIGHT.card};border:1px solid ${LIGHT.line};border-radius:12px">
<h1 style="margin:0 0 16px;font-size:20px;line-height:1.3"><%= it.subject %></h1>
<% for (const paragraph of it.paragraphs) { if (paragraph === it.url) { %>
<p style="margin:0 0 12px"><a href="<%= it.url %>" style="display:inline-block;padding:10px 24px;font-weight:600;text-decoration:none;color:<%= it.onAccent %>;background:<%= it.accent %>;border:1px solid <%= it.light.edge %>;border-radius:8px"><%= it.button %></a></p>
<p dir="ltr" style="margin:0 0 16px;font-size:12px;word-break:break-all;color:${LIGHT.muted}"><%= it.url %></p>
<% } else if (paragraph === it.code) { %>
<p dir="ltr" style="margin:0 0 16px;text-align:center;font:600 28px/1.5 Menlo,Consolas,monospace;letter-spacing:3px"><%= it.code %></p>
<% } else { %>
<p style="margin:0 0 16px;white-space:pre-line;overflow-wrap:anywhere"><%= paragraph %></p>
<% } } %></td></tr>
<tr><td align="center" style="padding-top:16px;font-size:13px"><% for (const link of it.links) { %><a href="<%= link.href %>" style="margin:0 8px;color:${LIGHT.muted}"><%= link.text %></a> <% } %></td></tr>
</table>
</body>
</html>`;

const eta = new Eta({ autoEscape: true, autoTrim: false });

/** Only the mail's own `url` is a link, so no name in its text can become one. */
export function htmlOf(config: Config, mail: Mail): string {
  const { issuer, branding } = config;
  const languages = languagesOf(config);
  const language = languages.find([mail.language ?? 'en']) ?? languages.fallback;
  return eta.renderString(LAYOUT, {
    ...mail,
    ...paletteOf(branding.color),
    tag: language.tag,
    direction: language.direction,
    paragraphs: mail.text.trim().split(/\n{2,}/),
    button: text('action.continue', {}, language),
    brand: branding.name,
    logo: branding.logo && new URL(assetUrl(issuer, 'logo', branding.logo.content), issuer).href,
    named: !branding.logo || branding.name_beside_logo,
    links: brandLinks(branding, language),
  });
}

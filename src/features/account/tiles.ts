import { createHash } from 'node:crypto';
import type Router from '@koa/router';
import { clientsOfFile } from '../../core/clients/clients.ts';
import type { OpenableApp } from '../../core/clients/openable.ts';
import type { Logo } from '../../platform/config/logo.ts';
import type { Config } from '../../platform/config/types.ts';
import { apiRoute } from '../../platform/http/answers.ts';
import { assetUrl } from '../../platform/http/assets.ts';
import { Failure } from '../../platform/http/failure.ts';
import { basePath } from '../../platform/http/issuer.ts';
import { sendAsset } from '../../web/pages/assets.ts';
import { type Html, template } from '../../web/pages/blocks.ts';
import { NO_SUCH_LOGO } from './causes.ts';

/** A logo stands on white in both schemes, since an app has only one. */
const STYLESHEET = `
.tiles { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(240px, 100%), 1fr)); gap: 12px; border: 0; }
.tiles li { padding: 0; border: 0; }
.tiles a {
  display: flex; align-items: center; gap: 12px; height: 100%; padding: 12px; text-decoration: none;
  border: 1px solid var(--line); border-radius: 10px;
}
.tiles a:hover { border-color: var(--link); }
.tiles :is(img, .initial) { flex: none; width: 44px; height: 44px; border-radius: 8px; }
.tiles img { padding: 4px; object-fit: contain; background: #fff; }
.tiles .initial { display: grid; place-items: center; font-size: 20px; font-weight: 600; background: var(--page); }
.tiles small { display: block; font-size: 13px; color: var(--muted); }
`.trimStart();

interface Tile {
  name: string;
  url: string;
  host: string;
  initial: string;
  logo?: string;
}

const list = template<{ stylesheet: string; tiles: Tile[] }>(`
<link rel="stylesheet" href="<%= it.stylesheet %>">
<ul class="tiles"><% for (const tile of it.tiles) { %>
<li><a href="<%= tile.url %>"><% if (tile.logo) { %><img src="<%= tile.logo %>" alt="" width="44" height="44"><% } else { %><span class="initial" aria-hidden="true"><%= tile.initial %></span><% } %>
<span><strong><%= tile.name %></strong> <small><bdi dir="ltr"><%= tile.host %></bdi></small></span></a></li><% } %>
</ul>`);

export type DrawTiles = (apps: OpenableApp[]) => Html;

/** Serves what the list of apps loads. A logo goes by its hash, so that its address tells nobody which apps exist. */
export function serveTiles(router: Router, config: Config): DrawTiles {
  const logos = new Set(clientsOfFile(config).flatMap(({ logo }) => logo ?? []));
  const hashes = new Map([...logos].map((logo) => [logo, createHash('sha256').update(logo.content).digest('hex')]));
  const byHash = new Map([...hashes].map(([logo, hash]) => [hash, logo]));
  router.get('/assets/apps.css', apiRoute, (ctx) => sendAsset(ctx, { type: 'text/css', content: STYLESHEET }));
  router.get('/assets/apps/:hash', apiRoute, (ctx) => {
    const logo = byHash.get(String(ctx.params.hash));
    if (!logo) throw new Failure(404, 'not_found', NO_SUCH_LOGO());
    sendAsset(ctx, logo);
  });

  const stylesheet = assetUrl(config.issuer, 'apps.css', STYLESHEET);
  const addressOf = (logo: Logo): string => `${basePath(config.issuer)}/assets/apps/${hashes.get(logo)}`;
  const letters = new Intl.Segmenter();
  const tileOf = ({ name, url, logo }: OpenableApp): Tile => ({
    name,
    url,
    host: new URL(url).host,
    initial: letters.segment(name.trim()).containing(0)?.segment.toUpperCase() ?? '',
    logo: logo && addressOf(logo),
  });
  return (apps) => list({ stylesheet, tiles: apps.map(tileOf) });
}

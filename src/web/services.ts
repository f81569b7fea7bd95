import type { Context } from 'koa';
import type { Services } from '../core/services.ts';
import type { Sections } from './feature.ts';
import type { Pages } from './pages/pages.ts';

export interface WebServices extends Services {
  pages: Pages;
  /** Those of all features, in the order of their list. */
  sections: Sections[];
}

/** Any request that is answered with a page. */
export interface PageRequest {
  services: WebServices;
  ctx: Context;
}

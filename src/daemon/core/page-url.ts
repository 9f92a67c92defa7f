import { pageOrigin } from '../../config/web.js';
import { Failure } from '../../failure.js';
import type { Uses } from './parts.js';

/** The page's address. With the daemon stopped, it is the one that the config will give it. */
export function requirePageUrl({ page, config: { web }, running }: Uses<'page' | 'config' | 'running'>): string {
  if (page) return page.url;
  if (!running && web.listen) {
    if (web.publicUrl || web.listen.port !== 0) return pageOrigin(web.listen, web.publicUrl);
    throw new Failure('The approval page has no address until bunkerd runs, since its port is 0. Start bunkerd first.');
  }
  throw new Failure(
    'The approval page is off. Stop bunkerd and start it with `bunkerd run --web 127.0.0.1:4647`, or set listen under [web] in the config and restart it.',
  );
}

/** It holds no secret: whoever opens it must still log in. */
export const requestUrl = ({ page }: Uses<'page'>, id: string): string | undefined =>
  page ? `${page.url}/request/${id}` : undefined;

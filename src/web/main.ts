// The page's process. All that it has is file descriptor 3, a connection that the daemon or systemd made for it.
import { Socket } from 'node:net';
import { codeOf, messageOf } from '../core/failure.js';
import { callsOver } from '../daemon/control/client.js';
import type { PageNews } from '../daemon/control/page-socket.js';
import { createHttpServer, listenOn } from '../net/http-server.js';
import { Site } from './server.js';

const LIMITS = { connections: 256, readsBodies: true };

let site: Site | undefined;

const daemon = callsOver<PageNews>(new Socket({ fd: 3 }), (news) => {
  if (site) return site.hear(news);
  if (!('settings' in news)) return;
  site = new Site(daemon, news.settings);
  void serve(site);
});
void daemon.closed.then(() => process.exit());

async function serve(site: Site): Promise<void> {
  const { listen } = site.settings;
  const server = createHttpServer(LIMITS, (request, response) => void site.answer(request, response));
  try {
    await listenOn(server, listen);
  } catch (error) {
    const why = codeOf(error) ?? messageOf(error);
    throw new Error(`the page cannot listen on ${listen.host}:${listen.port} (${why}). End the program that does.`);
  }
  server.on('error', (error) => site.report('error', `the page missed a connection: ${error.message}`));
  await daemon.call('listening', {});
}

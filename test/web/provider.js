// Hellō's mock provider, on loopback.
import { join } from 'node:path';
import { freePort, launch, ROOT, until } from '../support/home.js';

/** `web` is the config that names it, and `mock` sets a fault, or with no path clears them all. */
export async function startProvider() {
  const port = await freePort();
  const issuer = `http://127.0.0.1:${port}`;
  const server = join(ROOT, 'node_modules/@hellocoop/mockin/src/server.js');
  const running = launch(process.execPath, [server], { env: { IP: '127.0.0.1', PORT: `${port}` } });
  await until(() => running.ended || running.stdout.includes('listening'));
  if (running.ended) throw new Error(running.stderr);
  async function mock(path) {
    const { status } = await fetch(`${issuer}/mock${path ? `/${path}` : ''}`, { method: path ? 'PUT' : 'DELETE' });
    if (status !== 200) throw new Error(`the mock refused ${path}`);
  }
  return { issuer, web: `oidc_issuer = "${issuer}"\noidc_client_id = "app_test"`, mock, stop: running.stop };
}

import Database from 'better-sqlite3';
import { nowSeconds, WireApp } from './app.js';

/** An app that was paired long ago. Its `askLate` sends what a relay would have kept from before the daemon started. */
export async function lateApp(home, terms) {
  const app = await WireApp.paired(home, terms);
  const db = new Database(home.paths.database);
  db.prepare('UPDATE clients SET paired_at = 0 WHERE pubkey = ?').run(app.pubkey);
  db.close();
  await home.restart();
  await app.listen();
  app.askLate = (template) => app.send('sign_event', [JSON.stringify(template)], { createdAt: nowSeconds() - 400 });
  return app;
}

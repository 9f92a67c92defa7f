import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import * as z from 'zod';
import { Failure, messageOf } from '../../core/failure.js';
import { parseJson } from '../../core/text/json.js';
import { invoke } from '../acts/table.js';
import { TERMINAL } from '../authority/caller.js';
import type { Bunker } from '../bunker.js';
import type { Topic, Uses } from '../parts.js';
import { readLines, withSocketPath, writeLine } from './socket.js';

// One JSON object a line. `{id, method, params}` is answered by `{id, result}` or `{id, error: {message, code}}`.
// After the method `watch`, `{change: topic}` lines arrive as well.

const MAX_LINE = 8 * 1024 * 1024;
const MAX_CONNECTIONS = 128;
const MAX_UNREAD_BYTES = 64 * 1024 * 1024;
const CHANGE_DELAY_MS = 30;

export const callSchema = z.object({ id: z.int(), method: z.string(), params: z.unknown().default({}) });

export const errorOf = (error: unknown) => ({
  message: messageOf(error),
  code: error instanceof Failure ? error.code : 'failed',
});

/** Says what has changed, with a burst folded into one call, and only while the socket's peer reads. */
export function watch({ changes }: Uses<'changes'>, socket: Socket, onChange: (topics: Set<Topic>) => void): void {
  const changed = new Set<Topic>();
  const tell = () => {
    if (socket.destroyed) return;
    if (socket.writableNeedDrain) return void socket.once('drain', tell);
    onChange(changed);
    changed.clear();
  };
  const unlisten = changes.listen((topic) => {
    if (changed.size === 0) setTimeout(tell, CHANGE_DELAY_MS).unref();
    changed.add(topic);
  });
  socket.once('close', unlisten);
}

function serveConnection(bunker: Bunker, socket: Socket): void {
  const gone = new AbortController();
  let watching = false;
  const tell = (topics: Set<Topic>) => {
    for (const change of topics) writeLine(socket, { change });
  };
  socket.once('close', () => gone.abort(new Failure('The command was interrupted.')));

  readLines(socket, MAX_LINE, async (line) => {
    if (socket.writableLength > MAX_UNREAD_BYTES) return void socket.destroy();
    const call = callSchema.safeParse(parseJson(line)).data;
    try {
      if (!call) throw new Failure('A control request is one line of JSON: {id, method, params}.', 'usage');
      if (call.method === 'watch' && !watching) watch(bunker, socket, tell);
      watching ||= call.method === 'watch';
      const result =
        call.method === 'watch' ? null : await invoke(bunker, TERMINAL, call.method, call.params, gone.signal);
      writeLine(socket, { id: call.id, result });
    } catch (error) {
      if (!(error instanceof Failure))
        bunker.log.error({ method: call?.method }, `internal error: ${messageOf(error)}`);
      writeLine(socket, { id: call?.id ?? null, error: errorOf(error) });
    }
  });
}

/** The caller holds the home's lock, so a socket that is already there was left by a crash. */
export async function serveControl(bunker: Bunker): Promise<{ close(): void }> {
  const { socket: path, system } = bunker.paths;
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    serveConnection(bunker, socket);
  });
  server.maxConnections = MAX_CONNECTIONS;
  rmSync(path, { force: true });
  // The program's umask keeps the socket private from its first moment.
  await withSocketPath(path, (short) => once(server.listen(short), 'listening'));
  chmodSync(path, system ? 0o660 : 0o600);
  server.on('error', (error) => bunker.log.error(`the control socket failed: ${error.message}`));

  return {
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
      rmSync(path, { force: true });
    },
  };
}

import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { codeOf, Failure, type FailureCode } from '../../core/failure.js';
import type { MethodName, Params, Result } from '../acts/table.js';
import type { Paths } from '../home/paths.js';
import type { Topic } from '../parts.js';
import { readLines, withSocketPath, writeLine } from './socket.js';

/** What the CLI and the TUI see of a bunker, whether the daemon is running or not. */
export interface Control {
  /** Rejects with a `Failure`. Calls have no time limit, and do not wait for one another. */
  call<Name extends MethodName>(method: Name, params: Params<Name>): Promise<Result<Name>>;
  close(): Promise<void>;
}

export interface DaemonControl extends Control {
  /** Resolves once the listener will hear of every later change. */
  watch(listener: (topic: Topic) => void): Promise<void>;
  /** Resolves when the connection ends, from either side. */
  closed: Promise<void>;
}

type Answer = { id: number; result?: unknown; error?: { message: string; code: FailureCode } };

async function dial({ socket: path, system }: Paths) {
  try {
    return await withSocketPath(path, async (short) => {
      const socket = connect(short);
      await once(socket, 'connect');
      return socket;
    });
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED', 'ENOTDIR'].includes(codeOf(error) ?? '')) return undefined;
    if (codeOf(error) !== 'EACCES') throw error;
    const fix = system
      ? 'Join its group with `sudo usermod -aG bunkerd $USER`, then log in again.'
      : 'It belongs to another user.';
    throw new Failure(`You may not use the daemon at ${path}. ${fix}`);
  }
}

/** The caller's end of a connection to the daemon. `onNews` gets each line that answers no call. */
export function callsOver<News extends object>(socket: Socket, onNews: (news: News) => void) {
  const waiting = new Map<number, { resolve(result: never): void; reject(error: Failure): void }>();
  const lost = () => new Failure('The daemon stopped before it answered.', 'not-running');
  let lastId = 0;

  readLines(socket, Number.POSITIVE_INFINITY, (line) => {
    const message: News | Answer = JSON.parse(line);
    if (!('id' in message)) return onNews(message);
    const call = waiting.get(message.id);
    waiting.delete(message.id);
    if (message.error) call?.reject(new Failure(message.error.message, message.error.code));
    else call?.resolve(message.result as never);
  });
  const closed = new Promise<void>((resolve) => {
    socket.once('close', () => {
      for (const call of waiting.values()) call.reject(lost());
      resolve();
    });
  });

  return {
    /** Only the page's calls have a `login`. */
    call: (method: string, params: unknown, login?: string) =>
      new Promise<never>((resolve, reject) => {
        if (socket.destroyed) return reject(lost());
        writeLine(socket, { id: ++lastId, method, params, login });
        waiting.set(lastId, { resolve, reject });
      }),
    closed,
    close() {
      socket.destroy();
      return closed;
    },
  };
}

/** `undefined` when no daemon is running on this home. */
export async function connectToDaemon(paths: Paths): Promise<DaemonControl | undefined> {
  const socket = await dial(paths);
  if (!socket) return undefined;
  const listeners: ((topic: Topic) => void)[] = [];
  const calls = callsOver<{ change: Topic }>(socket, ({ change }) => {
    for (const listener of listeners) listener(change);
  });
  return {
    ...calls,
    watch(listener) {
      listeners.push(listener);
      return calls.call('watch', {});
    },
  };
}

/** The uses that an invite has left, and the apps that have paired by it. `transport` is the key in its URI. */
export async function inviteStanding(control: Control, id: number, transport: string, madeAt: number) {
  const open = (await control.call('invite.list', {})).find((it) => it.id === id);
  // With the same key, earlier pairings have this address too.
  const clients = (await control.call('client.list', {})).filter(
    (it) => it.transport === transport && it.pairedAt >= madeAt,
  );
  return { usesLeft: open?.usesLeft ?? 0, clients };
}

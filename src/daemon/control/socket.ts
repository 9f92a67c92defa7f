import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import type { Socket } from 'node:net';
import { basename, dirname, join } from 'node:path';

/** The shortest limit among Linux, macOS and the BSDs. Node cuts a longer path short without a word. */
const MAX_SOCKET_PATH = 103;

/** Runs `use` with a path to the socket that is short enough to bind or connect to, however deep its folder is. */
export async function withSocketPath<T>(path: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return use(path);
  // Not the user's own temporary folder, whose path may be just as long.
  const folder = mkdtempSync('/tmp/bunkerd-');
  try {
    symlinkSync(dirname(path), join(folder, 'home'));
    return await use(join(folder, 'home', basename(path)));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Calls `onLine` for each line that arrives. An error, or a line longer than `maxLength`, ends the connection. */
export function readLines(socket: Socket, maxLength: number, onLine: (line: string) => void): void {
  let partial = '';
  socket.setEncoding('utf8').on('error', () => socket.destroy());
  socket.on('data', (chunk: string) => {
    const lines = chunk.split('\n');
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? '';
    if (Math.max(partial.length, lines[0]?.length ?? 0) > maxLength) socket.destroy();
    for (const line of lines) if (!socket.destroyed) onLine(line);
  });
}

export function writeLine(socket: Socket, message: unknown): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

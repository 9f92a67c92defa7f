import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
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

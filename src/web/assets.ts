import { readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';

const FOLDER = new URL('./assets/', import.meta.url);

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.webmanifest': 'application/manifest+json',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
};

/** The addresses at which the page starts. They are the same for everyone, and for a request that does not exist. */
const SHELL = /^\/(enrol|request\/[0-9A-Za-z]{1,64})?$/;

/** Reads the built page once. No path from a request ever reaches the disk. */
export function loadAssets(): (path: string) => { type: string; body: Buffer } | undefined {
  const files = new Map(
    readdirSync(FOLDER).map((name) => [
      `/${name}`,
      { type: TYPES[extname(name)] ?? 'text/plain; charset=utf-8', body: readFileSync(new URL(name, FOLDER)) },
    ]),
  );
  return (path) => files.get(SHELL.test(path) ? '/index.html' : path);
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'vitest';

const folder = process.env.BUNKERD_VECTORS;

/** A test that reads published vectors: `body` gets the file's JSON. With the folder set, a missing file fails. */
export function itWithVectors(name, file, body) {
  it(name, ({ skip }) => {
    skip(!folder, 'set BUNKERD_VECTORS to a folder of published test vectors');
    return body(JSON.parse(readFileSync(join(folder, file), 'utf8')));
  });
}

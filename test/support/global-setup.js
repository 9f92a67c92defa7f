// Runs once before the test files, whose workers and programs inherit the environment that it leaves.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'bunkerd-run-'));
  project.provide('runFolder', folder);
  // The hundreds of programs that the tests start share their compiled code.
  process.env.NODE_COMPILE_CACHE ??= join(folder, 'compiled');
  // Each of them would parse these certificates as it starts, and none leaves loopback.
  delete process.env.NODE_EXTRA_CA_CERTS;
  return () => rmSync(folder, { recursive: true, force: true });
}

import { chownSync, existsSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setAside } from '../../dist/daemon/home/files.js';
import { pathsIn } from '../../dist/daemon/home/paths.js';
import { tryLockHome } from '../../dist/daemon/store/store.js';
import { scratchFolder } from '../support/home.js';

function linked(file) {
  const paths = pathsIn(scratchFolder());
  const target = join(scratchFolder(), 'target');
  symlinkSync(target, paths[file]);
  return { paths, target };
}

test.skipIf(process.geteuid() !== 0).each(['lock', 'config', 'vault', 'database', 'passphrase'])(
  "root refuses a linked %s in another user's folder",
  (file) => {
    const { paths, target } = linked(file);
    chownSync(paths.home, 65534, 65534);
    expect(() => tryLockHome(paths.lock)).toThrow(`${paths[file]} is a symbolic link`);
    expect(existsSync(target)).toBe(false);
  },
);

test("a linked config in one's own folder is accepted, and set aside as a link", () => {
  const { paths, target } = linked('config');
  writeFileSync(target, '# mine');
  tryLockHome(paths.lock).release();
  expect(readlinkSync(join(setAside(paths, 'replaced', 0), 'config.toml'))).toBe(target);
});

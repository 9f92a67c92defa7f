import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

const SRC = fileURLToPath(new URL('../src', import.meta.url));

const LAYERS = [
  ['index'],
  ['cli', 'tui'],
  ['control'],
  ['ops'],
  ['daemon'],
  ['transcript'],
  ['config', 'home', 'relay', 'signers', 'store', 'vault'],
  ['policy', 'review'],
  ['kinds', 'nip46', 'request'],
  ['nostr'],
  ['text'],
  ['failure'],
];

const layerOf = (module) => LAYERS.findIndex((layer) => layer.includes(module.split('/')[0]));

/** Each module's imports, with those of types and those made on demand. */
const imports = new Map(
  readdirSync(SRC, { recursive: true })
    .filter((file) => /\.tsx?$/.test(file))
    .map((file) => {
      const found = readFileSync(join(SRC, file), 'utf8').matchAll(/(?:from |import\(?\s*)'(\.[^']*)\.js'/g);
      return [file.replace(/\.tsx?$/, ''), [...found].map(([, path]) => join(dirname(file), path))];
    }),
);

it('has every module in a layer, importing from that layer or below', () => {
  expect(imports.get('daemon/path/serve')).toContain('daemon/path/conclude');
  const upward = [...imports].flatMap(([module, targets]) => [
    ...(layerOf(module) < 0 ? [`${module} is in no layer`] : []),
    ...targets.filter((target) => layerOf(target) < layerOf(module)).map((target) => `${module} → ${target}`),
  ]);
  expect(upward).toEqual([]);
});

it('has no import cycle', () => {
  const cycles = [];
  const done = new Set();
  const visit = (module, path) => {
    if (path.includes(module)) cycles.push([...path.slice(path.indexOf(module)), module].join(' → '));
    else if (!done.has(module)) for (const target of new Set(imports.get(module))) visit(target, [...path, module]);
    if (!path.includes(module)) done.add(module);
  };
  for (const module of imports.keys()) visit(module, []);
  expect(cycles).toEqual([]);
});

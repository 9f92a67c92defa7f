import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

const SRC = fileURLToPath(new URL('../src', import.meta.url));

const LAYERS = [['index'], ['cli'], ['tui', 'web', 'client', 'tools'], ['daemon'], ['net'], ['core']];

const layerOf = (module) => LAYERS.findIndex((layer) => layer.includes(module.split('/')[0]));

const sources = new Map(
  readdirSync(SRC, { recursive: true })
    .filter((file) => /\.tsx?$/.test(file))
    .map((file) => [file.replace(/\.tsx?$/, ''), readFileSync(join(SRC, file), 'utf8')]),
);

/** Every import, with those of types and those made on demand, as [from, to]. */
const imports = [...sources].flatMap(([module, text]) =>
  [...text.matchAll(/(?:from |import\(?\s*)'(\.[^']*)\.js'/g)].map(([, path]) => [module, join(dirname(module), path)]),
);

const modulesWith = (pattern) => [...sources].flatMap(([module, text]) => (pattern.test(text) ? module : [])).sort();

/** An import as one between two entries of the nearest folder that holds both ends. */
function betweenSiblings(ends) {
  const [from, to] = ends.map((module) => module.split(/(?<=\/)/));
  const depth = from.findIndex((name, index) => name !== to[index]) + 1;
  return [from, to].map((names) => names.slice(0, depth).join(''));
}

function cyclesIn(edges) {
  const cycles = [];
  const done = new Set();
  const visit = (node, path) => {
    if (path.includes(node)) return void cycles.push([...path.slice(path.indexOf(node)), node].join(' → '));
    if (done.has(node)) return;
    for (const next of new Set(edges.flatMap(([from, to]) => (from === node ? to : [])))) visit(next, [...path, node]);
    done.add(node);
  };
  for (const [from] of edges) visit(from, []);
  return cycles;
}

it('has every module in a layer, importing from that layer or below', () => {
  expect(imports).toContainEqual(['daemon/requests/runner', 'daemon/requests/machine']);
  expect([...sources.keys()].filter((module) => layerOf(module) < 0)).toEqual([]);
  expect(imports.filter(([from, to]) => layerOf(to) < layerOf(from))).toEqual([]);
});

it("lets the page, the TUI and a job load nothing of the daemon but its socket's client", () => {
  const loads = (module) =>
    [
      ...(sources.get(module) ?? '').matchAll(/(?:^(?:import|export) (?!type )[^;']*|import\(\s*)'(\.[^']*)\.js'/gm),
    ].map(([, path]) => join(dirname(module), path));
  const loaded = new Set([...sources.keys()].filter((module) => /^(web|tui|client)\//.test(module)));
  for (const module of loaded) for (const next of loads(module)) loaded.add(next);
  expect([...loaded].filter((module) => module.startsWith('daemon/')).sort()).toEqual([
    'daemon/control/client',
    'daemon/control/socket',
  ]);
});

it('has no import cycle, between files or between folders at any depth', () => {
  const mutual = [
    ['store/backup', 'vault/vault'],
    ['vault/keys', 'store/files'],
  ];
  expect(cyclesIn(mutual.map(betweenSiblings))).toEqual(['store/ → vault/ → store/']);
  expect(cyclesIn(imports.map(betweenSiblings))).toEqual([]);
});

it('has SQL only in the store and the transcript', () => {
  const withSql = modulesWith(/\.(sql|pragma|prepare)[<(]|store\.(count|select|save)[<(]|'better-sqlite3'/);
  expect([...new Set(withSql.map((module) => module.split('/', 2).join('/')))]).toEqual([
    'daemon/store',
    'daemon/transcript',
  ]);
});

it('gives the whole bunker only to the places that wire it together', () => {
  expect(modulesWith(/[:<&] ?(Bunker|Running|OpenHome)\b/)).toEqual([
    'daemon/acts/row',
    'daemon/acts/table',
    'daemon/bunker',
    'daemon/control/page-process',
    'daemon/control/page-socket',
    'daemon/control/server',
    'daemon/daemon',
    'daemon/messages/obey',
    'daemon/ops/operations',
    'daemon/parts',
  ]);
});

it('tells one sort of request from another only in sorts/', () => {
  const branching = modulesWith(/\.spec [!=]==|[!=]== 'sign_event'|With\('_(en|de)crypt'\)|\.event_template\b/);
  // A device speaks its own protocol, and `request check` reads that protocol's files.
  expect(branching.filter((module) => !/^(core\/(sorts|v0|devices)|daemon\/signers|tools)\//.test(module))).toEqual([
    'cli/device/check',
  ]);
});

it('has no folder with more than 20 files', () => {
  const folders = [...sources.keys()].map(dirname);
  expect([...new Set(folders)].filter((folder) => folders.filter((it) => it === folder).length > 20)).toEqual([]);
});

it('has no two names in a folder that differ only in their ending', () => {
  const twinsIn = (paths) => {
    const stems = paths.map((path) => path.replace(/(e?[sd]?|ing|als?|ers?)$/, ''));
    return paths.filter((_, at) => stems.indexOf(stems[at]) !== stems.lastIndexOf(stems[at]));
  };
  const twins = ['a/settle', 'a/settled', 'a/code', 'a/codes', 'a/approvals', 'a/approvers'];
  expect(twinsIn([...twins, 'b/code'])).toEqual(twins);
  expect(twinsIn([...new Set([...sources.keys()].flatMap((module) => [module, dirname(module)]))])).toEqual([]);
});

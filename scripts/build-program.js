// Bundles the compiled program: dist/cli/main.js, the page's dist/web/main.js, and what they load, in dist/program/. To
// load a few files in place of hundreds makes a command quicker and the daemon smaller.
// The rest of dist/ stays, for the exports and the workers.
import { readFileSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, relative, resolve, sep } from 'node:path';
import { build } from 'rolldown';
import { licencesOf } from './licences.js';

const [MAIN, PAGE, FOLDER] = [resolve('dist/cli/main.js'), resolve('dist/web/main.js'), 'dist/program'];

/** Those of many files, or that every command needs. What does cryptography or speaks to the network is left out. */
const BUNDLED = /^(zod|commander|pino|smol-toml|structured-headers|ulid)$/;
/** To import CommonJS, or a module of Node's own, loads far more than to require it. */
const REQUIRED = /^(node:.*|ws|better-sqlite3)$/;
const REQUIRING = '\0require ';

/** The common ways to run it. Modules share a file when the same ones of these need them. The rest load on demand. */
const USES = {
  start: ['cli/main'],
  ask: ['cli/commands/status', 'cli/commands/log', 'cli/log/list'],
  unlock: ['cli/commands/run', 'daemon/vault/ncryptsec'],
  run: ['cli/run/start'],
  job: ['cli/commands/job/sign-each', 'cli/commands/job/fetch'],
  receipt: ['cli/commands/receipt/actions'],
};

/** Makes the function that names a module's file. */
function fileNamer() {
  /** @type {{use: string, reached: Set<string>}[] | undefined} */
  let reaches;
  return (/** @type {string} */ id, /** @type {import('rolldown').ChunkingContext} */ graph) => {
    reaches ??= Object.entries(USES).map(([use, files]) => {
      const reached = new Set(files.map((file) => resolve(`dist/${file}.js`)));
      for (const each of reached) for (const next of graph.getModuleInfo(each)?.importedIds ?? []) reached.add(next);
      return { use, reached };
    });
    const uses = reaches.filter(({ reached }) => reached.has(id)).map(({ use }) => use);
    // Each file costs `status` a millisecond, so it gets only two. The second needs a home, which a job may lack.
    if (uses[0] === 'ask') return uses.includes('job') || uses.includes('receipt') ? 'start' : 'ask';
    // The daemon checks logins with some of these, and must not get the packages of the rest.
    if (uses[0] === 'receipt') return null;
    return uses[0] === 'start' ? 'start' : uses.join('-') || null;
  };
}

/** @type {import('rolldown').Plugin} */
const sources = {
  name: 'sources',
  resolveId(name, importer = '', { kind }) {
    if (/^[./\0]/.test(name) || importer === '') return null;
    const isOurs = !importer.startsWith('\0') && kind === 'import-statement';
    if (isOurs && REQUIRED.test(name)) return REQUIRING + name;
    const isBundled = !isBuiltin(name) && (BUNDLED.test(name) || relative('.', importer).includes('node_modules'));
    return isBundled ? null : { id: name, external: true };
  },
  load(id) {
    if (id.startsWith(REQUIRING)) return `module.exports = require('${id.slice(REQUIRING.length)}');`;
    if (!id.startsWith(resolve('dist') + sep)) return null;
    // A module finds its workers, the migrations and the page from where it was compiled to.
    const url = `new URL(${JSON.stringify(relative(FOLDER, id))}, import.meta.url).href`;
    return readFileSync(id, 'utf8').replaceAll('import.meta.url', url);
  },
};

/** @type {import('rolldown').InputOptions} */
const COMMON = {
  platform: 'node',
  plugins: [sources],
  preserveEntrySignatures: false,
  checks: { ineffectiveDynamicImport: false, pluginTimings: false },
};

export async function buildProgram() {
  const files = { dir: 'dist', chunkFileNames: 'program/[name]-[hash].js', comments: false };
  const groups = [{ name: fileNamer(), debugName: 'uses', test: (/** @type {string} */ id) => id !== MAIN }];
  const codeSplitting = { includeDependenciesRecursively: false, groups };
  // Apart, so that no file holds code for both sides of the page's socket.
  const builds = await Promise.all([
    build({ ...COMMON, input: MAIN, output: { ...files, entryFileNames: 'cli/main.js', codeSplitting } }),
    build({ ...COMMON, input: PAGE, output: { ...files, entryFileNames: 'web/main.js' } }),
  ]);
  const contents = Object.fromEntries(
    builds
      .flatMap(({ output }) => output)
      .filter((file) => file.type === 'chunk')
      .map(({ fileName, moduleIds }) => [
        fileName === 'web/main.js' ? fileName : basename(fileName),
        moduleIds.filter((id) => !id.startsWith('\0')).map((id) => relative('.', id)),
      ]),
  );
  writeFileSync(`${FOLDER}/contents.json`, JSON.stringify(contents, null, 2));
  writeFileSync(`${FOLDER}/licences.txt`, licencesOf(Object.values(contents).flat()));
}

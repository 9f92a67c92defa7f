// Bundles the approval page into dist/web/assets/, with the licences of the libraries that go into it.
import { cpSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { licencesOf } from './licences.js';

const [PAGE, ASSETS] = ['src/web/page', 'dist/web/assets'];

export async function buildPage() {
  const { metafile } = await build({
    entryPoints: [`${PAGE}/main.tsx`, `${PAGE}/styles/app.css`],
    entryNames: 'app',
    outdir: ASSETS,
    tsconfig: `${PAGE}/tsconfig.json`,
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome111', 'firefox121', 'safari16'],
    metafile: true,
  });
  cpSync(`${PAGE}/static`, ASSETS, { recursive: true });
  writeFileSync(`${ASSETS}/licences.txt`, licencesOf(Object.keys(metafile.inputs)));
}

import { mkdirSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { PASSWORD, SECRET } from '../support/app';
import { ROOT, scratchFolder, startNode } from '../support/servers';

const REQUIRE =
  "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";

export const appFile = (name) => path.join(__dirname, 'apps', name);

/** Bundles as the manual does, into a folder outside this repository. Gives the bundle's path. */
export async function bundle(entry, format, options = {}) {
  const outfile = path.join(scratchFolder(), format === 'esm' ? 'out.mjs' : 'out.cjs');
  const banner = format === 'esm' ? { js: REQUIRE } : {};
  await build({
    entryPoints: [entry],
    bundle: true,
    platform: 'node',
    outfile,
    format,
    banner,
    ...options,
  });
  return outfile;
}

/** Makes one of this repository's packages importable from that file's folder. */
export function installBeside(file, name, source = path.join(ROOT, 'node_modules', name)) {
  const link = path.join(path.dirname(file), 'node_modules', name);
  mkdirSync(path.dirname(link), { recursive: true });
  symlinkSync(source, link, 'junction');
}

export const start = (file) =>
  startNode(['--require', appFile('short-crash.js'), file], {
    cwd: path.dirname(file),
    ready: /http:\/\/127\.0\.0\.1:\d+/,
    env: { PASSWORD, SECRET, NODE_ENV: '', NODE_PATH: '' },
  });

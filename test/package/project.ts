import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { ROOT, scratchFolder } from '../support/servers';

export const SLOW = 600_000;

/** Gives the output. A failure shows it too. */
export async function run(cwd, command, ...args) {
  const { stdout } = await promisify(execFile)(command, args, {
    cwd,
    env: { ...process.env, NODE_ENV: '' },
  }).catch((error) => {
    throw new Error(error.message + error.stdout);
  });
  return stdout;
}

/** Gives the path of the tarball that would be published. */
export async function pack() {
  const folder = scratchFolder();
  const name = await run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', folder);
  return path.join(folder, name.trim());
}

/** A new project outside this repository, with the files of `consumer/`. */
export function emptyProject() {
  const folder = scratchFolder();
  cpSync(path.join(__dirname, 'consumer'), folder, { recursive: true });
  writeFileSync(path.join(folder, 'package.json'), '{ "private": true }');
  return folder;
}

export const install = (folder, ...packages) =>
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);

export async function projectWith(...packages) {
  const folder = emptyProject();
  await install(folder, ...packages);
  return folder;
}

/** Writes beside-handlers.ts again, with its last block once for each middleware in its `all`. */
export function spellOutMiddlewares(folder) {
  const file = path.join(folder, 'beside-handlers.ts');
  const text = readFileSync(file, 'utf8');
  const names = /^const all = \{([^]*?)^\};/m.exec(text)[1].match(/(?<=^ {2})\w+/gm);
  const block = text.slice(text.lastIndexOf('\n{\n'));
  writeFileSync(file, text + names.map((name) => block.replace('.own', `.${name}`)).join(''));
  return names;
}

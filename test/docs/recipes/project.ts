import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import request from 'supertest';
import { PASSWORD, SECRET } from '../../support/app';
import { ROOT, scratchFolder, startNode } from '../../support/servers';

const ENV = { SESSION_SECRET: SECRET, DEMO_PASSWORD: PASSWORD, NODE_ENV: '', NODE_PATH: '' };

/** The code blocks under a heading of a page, or before its first `##` heading. */
export function blocksOf(page, heading) {
  const [opening, ...sections] = readFileSync(path.join(ROOT, 'docs', page), 'utf8').split(/^## /m);
  const text = heading ? sections.find((section) => section.startsWith(`${heading}\n`)) : opening;
  if (!text) throw new Error(`${page} has no heading "${heading}".`);
  return [...text.matchAll(/```(\w+)\n([^]*?)```/g)].map(([, lang, code]) => ({ lang, code }));
}

/** Those of the blocks whose first line is a file's name, by that name. */
export function filesOf(page, heading) {
  return Object.fromEntries(
    blocksOf(page, heading).flatMap(({ code }) => {
      const [, name] = /^(?:\/\/|<!--) ([\w./-]+\.\w+)/.exec(code) ?? [];
      return name ? [[name, code]] : [];
    }),
  );
}

export const recipe = (heading) => ({
  ...filesOf('recipes.md'),
  ...filesOf('recipes.md', heading),
});

export const commandOf = (heading) =>
  blocksOf('recipes.md', heading).find(({ lang }) => lang === 'sh').code;

/** A folder with these files, in which this package and its dev dependencies can be imported. */
export function project(files) {
  const outer = scratchFolder();
  const folder = path.join(outer, 'app');
  for (const [name, text] of Object.entries({ 'package.json': '{"type":"module"}', ...files })) {
    const file = path.join(folder, name.replace(/\.ts$/, '.js'));
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, name.endsWith('.ts') ? compile(text) : text);
  }
  mkdirSync(path.join(outer, 'node_modules'));
  symlinkSync(ROOT, path.join(outer, 'node_modules/express-gatehouse'), 'junction');
  symlinkSync(path.join(ROOT, 'node_modules'), path.join(folder, 'node_modules'), 'junction');
  return folder;
}

function compile(source) {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  return transformSync(source, { loader: 'ts', tsconfigRaw }).code;
}

export const startServer = (folder, file = 'server.js', env = {}) =>
  startNode(['--require', path.join(__dirname, 'any-port.cjs'), file], {
    cwd: folder,
    env: { ...ENV, ...env },
    ready: /http:\/\/127\.0\.0\.1:\d+(?=\n)/,
  });

/** Runs a server for the tests of the surrounding `describe`. Its `url` is set once they begin. */
export function serve(files, file) {
  const server = {};
  beforeAll(async () => Object.assign(server, await startServer(project(files), file)));
  afterAll(() => server.stop?.());
  return server;
}

/** Runs a shell command with the installed tools on its path, and gives its output. */
export async function run(cwd, command, more = {}) {
  const tools = [path.dirname(process.execPath), path.join(ROOT, 'node_modules/.bin')];
  const env = {
    ...process.env,
    ...ENV,
    ...more,
    PATH: [...tools, process.env.PATH].join(path.delimiter),
  };
  return (await promisify(execFile)('sh', ['-ec', command], { cwd, env })).stdout;
}

export const tryLogin = (url, fields = {}) =>
  request(url)
    .post('/auth/credentials')
    .send({ username: 'demo', password: PASSWORD, ...fields });

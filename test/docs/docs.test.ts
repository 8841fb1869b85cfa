import * as gatehouse from 'express-gatehouse';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/servers';

const PAGES = [
  'README.md',
  ...readdirSync(path.join(ROOT, 'docs'))
    .filter((name) => /(?<!api-report)\.md$/.test(name))
    .map((name) => `docs/${name}`),
];
const read = (file) => readFileSync(path.join(ROOT, file), 'utf8');

const snippetsOf = (page) => [...read(page).matchAll(/```ts\n([^]*?)```/g)].map(([, code]) => code);

/** These take nothing from context.txt. */
const REFERENCE_PAGES = [
  'accounts',
  'administration',
  'deployment',
  'email-login',
  'errors',
  'guards',
  'pages',
  'passkeys',
  'passwords',
  'providers',
  'schemes',
  'sessions',
  'tokens',
  'validation',
].map((name) => `docs/${name}.md`);

const parsed = new Map();

/** Compiles the sources as one program, and gives the compiler's complaints about them. */
function problemsIn(sources: string[][], moreOptions: ts.CompilerOptions = {}) {
  const files = new Map(sources.map(([name, text]) => [path.join(ROOT, name), text]));
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    module: ts.ModuleKind.Node20,
    types: ['node'],
    ...moreOptions,
  };
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.readFile = (file) => files.get(path.normalize(file)) ?? ts.sys.readFile(file);
  host.getSourceFile = (file, ...rest) => {
    if (!parsed.has(file)) parsed.set(file, getSourceFile(file, ...rest));
    return parsed.get(file);
  };
  const program = ts.createProgram([...files.keys()], options, host);
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
}

test.each(REFERENCE_PAGES)(
  '%s starts with a whole example, and its other snippets need only that one',
  (page) => {
    const [first, ...later] = snippetsOf(page);
    expect(first).toMatch(/from 'express-gatehouse/);
    expect(read(page).split('```ts')[0]).not.toContain('\n## ');

    // A later snippet may declare a name again, so it gets a block of its own.
    const sources = ['', ...later].map((code, n) => {
      const imports = code.match(/^import [^]*?;/gm) ?? [];
      const body = code.replace(/^import [^]*?;|^export /gm, '');
      return [`${page}.${n + 1}.mts`, `${first}\n${imports.join('\n')}\n{\n${body}\n}`];
    });
    // Without the DOM, whose globals would excuse an undeclared `name`, `origin` or `status`.
    expect(problemsIn(sources, { lib: ['lib.es2023.d.ts'] })).toBe('');
  },
  180_000,
);

test('every other TypeScript snippet compiles, strictly', () => {
  const exported = Object.keys(gatehouse).map(
    (name) => `declare const ${name}: typeof import('express-gatehouse').${name};`,
  );
  const snippets = PAGES.filter((page) => !REFERENCE_PAGES.includes(page)).flatMap((page) =>
    snippetsOf(page).map((code, n) => [`${page}.${n + 1}.mts`, `${code}\nexport {};`]),
  );
  const context = ['context.d.ts', read('test/docs/context.txt') + exported.join('\n')];
  expect(snippets.length).toBeGreaterThan(5);
  expect(problemsIn([context, ...snippets])).toBe('');
}, 180_000);

const proseOf = (page) => read(page).replace(/```[^]*?```/g, '');

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.+)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

test.each(PAGES)('the links in %s lead to a file, and their anchors to a heading', (page) => {
  const broken = [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, file, anchor]) => {
      const target = file ? path.join(path.dirname(page), file) : page;
      if (!existsSync(path.join(ROOT, target))) return true;
      return anchor && !anchorsOf(target).includes(anchor);
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('each test that the security page cites exists', () => {
  const cited = [...read('docs/security.md').matchAll(/\]\(\.\.\/(test\/[^)]+)\) “([^”]+)”/g)];
  expect(cited.length).toBeGreaterThan(30);
  expect(
    cited.filter(([, file, title]) => !read(file).includes(title)).map(([whole]) => whole),
  ).toEqual([]);
});

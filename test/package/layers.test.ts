import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ROOT } from '../support/servers';

// One process for all the cases, because ESLint first reads the types of the whole project.
const LINTER = `
  const eslint = new (require('eslint').ESLint)();
  process.on('message', async ({ filePath, text }) => {
    const [{ messages }] = await eslint.lintText(text, { filePath });
    process.send(messages.map(({ ruleId }) => ruleId));
  });`;

let linter;
beforeAll(() => {
  linter = spawn(process.execPath, ['-e', LINTER], {
    cwd: ROOT,
    // Under CI, typescript-eslint would expect each file to be linted once.
    env: { ...process.env, TSESTREE_SINGLE_RUN: 'false' },
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
});
afterAll(() => linter.kill());

/** The rules that ESLint reports for a file with this text. */
async function lint(filePath, text) {
  linter.send({ filePath, text });
  return (await once(linter, 'message'))[0];
}

test.each([
  ['an upward import', 'middleware/request/device.ts', '../guards/require', 'only-downward'],
  [
    "another feature's file",
    'middleware/auth/features/logout/index.ts',
    '../tokens',
    'only-downward',
  ],
  ['a cycle of types', 'lib/validation/plan.ts', './unrolled', 'no-cycle'],
])('ESLint refuses %s', async (_, file, target, rule) => {
  expect(await lint(file, `export type * from '${target}';`)).toEqual([`imports/${rule}`]);
});

test.each([
  ["Passport's private field", 'export const a = (b: { _passport: 1 }): 1 => b._passport;'],
  ["Express's router", "import { layersOf } from '../compat/routers';\nexport const a = layersOf;"],
])('ESLint keeps %s out of all but compat/', async (_, code) => {
  expect(await lint('middleware/guards/guard.ts', code)).toEqual(['no-restricted-syntax']);
  expect(await lint('middleware/compat/discovery.ts', code)).toEqual([]);
});

test.each([
  ['../../../feature', []],
  ['../../kit', ['no-restricted-imports']],
  ['../../../../lib/digest', ['no-restricted-imports']],
])('for the mailed login, ESLint answers an import of %s with %j', async (target, rules) => {
  const file = 'middleware/auth/features/email-login/pages.ts';
  expect(await lint(file, `export type * from '${target}';`)).toEqual(rules);
});

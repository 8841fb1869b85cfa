import { execFileSync } from 'node:child_process';
import { ROOT } from '../support/servers';

/** The rules that ESLint reports for a file with this text. */
function lint(file, input) {
  const eslint = [
    'node_modules/eslint/bin/eslint.js',
    '--format=json',
    '--stdin',
    `--stdin-filename=${file}`,
  ];
  try {
    execFileSync(process.execPath, eslint, { cwd: ROOT, input });
    return [];
  } catch ({ stdout }) {
    return JSON.parse(stdout)[0].messages.map(({ ruleId }) => ruleId);
  }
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
])('ESLint refuses %s', (_, file, target, rule) => {
  expect(lint(file, `export type * from '${target}';`)).toEqual([`imports/${rule}`]);
});

test.each([
  ["Passport's private field", 'export const a = (b: { _passport: 1 }): 1 => b._passport;'],
  ["Express's router", "import { layersOf } from '../compat/routers';\nexport const a = layersOf;"],
])('ESLint keeps %s out of all but compat/', (_, code) => {
  expect(lint('middleware/guards/guard.ts', code)).toEqual(['no-restricted-syntax']);
  expect(lint('middleware/compat/discovery.ts', code)).toEqual([]);
});

test.each([
  ['../../../feature', []],
  ['../../kit', ['no-restricted-imports']],
  ['../../../../lib/digest', ['no-restricted-imports']],
])('for the mailed login, ESLint answers an import of %s with %j', (target, rules) => {
  const file = 'middleware/auth/features/email-login/pages.ts';
  expect(lint(file, `export type * from '${target}';`)).toEqual(rules);
});

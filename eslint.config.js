const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const globals = require('globals');
const ts = require('typescript-eslint');
const imports = require('./scripts/eslint-imports');

/** From the bottom up. A file may import its own layer, and those listed before it. */
const LAYERS = [
  'lib/client',
  'lib',
  'lib/pages',
  'lib/validation',
  'lib/password',
  'lib/stores',
  'lib/redis',
  'lib/mongodb',
  'lib/sql',
  'lib/services',
  'lib/throttle',
  'lib/tokens',
  'lib/providers',
  'lib/session',
  'lib/schemes',
  'lib/accounts',
  'lib/testing',
  'middleware/request',
  'middleware/signal',
  'middleware/errors',
  'middleware/validation',
  'middleware/session/backend',
  'middleware/compat',
  'middleware/session',
  'middleware/schemes',
  'middleware/guards',
  'middleware/passport',
  'middleware/pages',
  'middleware/auth',
  'middleware/feature',
  'middleware/auth/features/*',
  'middleware/auth/default-texts',
  'middleware/auth/features/index',
  'middleware/auth/auth-routes',
  'middleware/auth/auth-pages',
  'middleware/accounts',
  'middleware/gatehouse',
  'middleware/testing',
  'middleware/openapi',
  'middleware/index',
];

const forbidImports = (regex, message) => ({
  'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
});

module.exports = defineConfig(
  { ignores: ['dist', 'coverage', '*.js', '!*.config.js'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['{lib,middleware,samples}/**/*.ts'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      '@typescript-eslint/no-namespace': ['error', { allowDeclarations: true }],
      // Express's Request and Response are interfaces over Node's classes, which this rule misreads.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      // Packages are loaded when their part is set up, and setup is synchronous.
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['{lib,middleware}/**/*.ts'],
    plugins: { imports },
    rules: { 'imports/no-cycle': 'error', 'imports/only-downward': ['error', ...LAYERS] },
  },
  {
    files: ['middleware/**/*.ts'],
    ignores: ['middleware/{compat,openapi}/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...[
          // passport-jwt's subclasses read `_jwtFromRequest`, which is our own field.
          'MemberExpression > Identifier.property[name=/^_(?!jwtFromRequest$)/]',
          'ObjectPattern > Property > Identifier.key[name=/^_/]',
          'ImportSpecifier[imported.name=/^(layersOf|partsOfApp|restAfter|Layer)$/]',
        ].map((selector) => ({
          selector,
          message: 'Only compat/ and openapi/ read the private fields of Express and Passport.',
        })),
      ],
    },
  },
  {
    files: ['lib/**/*.ts'],
    rules: forbidImports(
      '^(express|express-session|passport)$|/middleware(/|$)',
      'lib is free of Express: middleware imports lib, never the reverse.',
    ),
  },
  ...[
    ['lib/client/*.ts', '^(?!\\./)'],
    ['lib/client/*/*.ts', '^(?!\\.\\.?/\\w)'],
  ].map(([files, outside]) => ({
    files: [files],
    rules: {
      ...forbidImports(outside, 'The client runs in browsers: it imports only its own files.'),
      'no-restricted-globals': ['error', 'process', 'Buffer', 'require', 'setImmediate'],
    },
  })),
  {
    files: ['middleware/auth/features/{admin,email-login,passkeys}/*.ts'],
    ignores: ['middleware/auth/features/passkeys/options.ts'],
    rules: forbidImports(
      String.raw`^\.\./(?!\.\./\.\./(feature|errors)$)`,
      'This feature could be another package: it imports only public entry points.',
    ),
  },
  {
    files: ['samples/**/*.ts'],
    rules: forbidImports('/(lib|middleware|dist)(/|$)', 'Samples import the package by its name.'),
  },
  {
    files: ['samples/*/public/*.js'],
    languageOptions: { globals: { ...globals.browser, gatehouse: 'readonly' } },
  },
  {
    files: ['test/**/*.ts'],
    extends: [ts.configs.recommended],
    languageOptions: { globals: { ...globals.jest, ...globals.browser } },
  },
);

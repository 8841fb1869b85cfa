const { projects, ...settings } = require('./jest.config');
const slowSuites = require('./test/support/slow-suites');

const { transform } = projects[0];

module.exports = {
  ...settings,
  // A browser or an install keeps several cores busy by itself.
  maxWorkers: '50%',
  projects: [
    { transform, displayName: 'slow', testRegex: slowSuites },
    {
      transform,
      displayName: "the app's users",
      globals: { ON_USERS: true },
      testMatch: ['<rootDir>/test/lib/accounts/*.test.ts'],
      moduleNameMapper: {
        '^express-gatehouse/accounts$': '<rootDir>/test/support/accounts-on-users',
      },
    },
  ],
};

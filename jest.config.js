const { availableParallelism } = require('node:os');
const slowSuites = require('./test/support/slow-suites');

const shared = {
  transform: { '\\.ts$': 'ts-jest' },
};

module.exports = {
  testTimeout: 60_000,
  // Many tests wait for a server, so two workers pay even on two cores.
  maxWorkers: Math.max(2, availableParallelism() - 1),
  globalSetup: './test/support/scratch.js',
  projects: [
    {
      ...shared,
      displayName: 'express 5',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: ['/test/versions/', ...slowSuites],
    },
    {
      ...shared,
      displayName: 'express 4',
      globals: { EXPRESS_VERSION: 4 },
      testMatch: ['<rootDir>/test/middleware/**/*.test.ts'],
      moduleNameMapper: { '^express$': 'express4' },
    },
  ],
};

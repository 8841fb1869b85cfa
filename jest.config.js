const shared = {
  transform: { '\\.ts$': 'ts-jest' },
};

module.exports = {
  testTimeout: 60_000,
  globalSetup: './test/support/scratch.js',
  projects: [
    {
      ...shared,
      displayName: 'express 5',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: ['/test/versions/'],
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

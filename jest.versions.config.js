// A run of its own, because Passport 0.4 patches Node's request class for the whole process.
const { projects, ...settings } = require('./jest.config');

const { transform } = projects[0];

module.exports = {
  ...settings,
  projects: [
    { transform, displayName: 'installs', testMatch: ['<rootDir>/test/versions/*.test.ts'] },
    {
      transform,
      displayName: 'oldest peers',
      globals: { EXPRESS_VERSION: 4, OLDEST_PEERS: true },
      testMatch: ['<rootDir>/test/middleware/**/*.test.ts'],
      // Its mock service uses express.text(), which Express 4.16 lacks.
      testPathIgnorePatterns: ['user-fetch'],
      moduleNameMapper: {
        '^(express|express-session|passport|class-validator|class-transformer)(/.*)?$':
          '$1-oldest$2',
      },
    },
  ],
};

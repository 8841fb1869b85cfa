const { projects, ...settings } = require('./jest.config');
const slowSuites = require('./test/support/slow-suites');

module.exports = { ...settings, transform: projects[0].transform, testMatch: slowSuites };

const { projects, ...settings } = require('./jest.config');
const slowSuites = require('./test/support/slow-suites');

module.exports = {
  ...settings,
  // A browser or an install keeps several cores busy by itself.
  maxWorkers: '50%',
  transform: projects[0].transform,
  testRegex: slowSuites,
};

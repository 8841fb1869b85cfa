import { exports as entryPoints } from '../../package.json';
import { pack, projectWith, run, SLOW } from '../package/project';

jest.setTimeout(SLOW);

test('under Jest 26, every entry point but accounts loads, and a user can log in', async () => {
  // Express 5 and the peers of accounts do not load under Jest 26 themselves.
  const entries = Object.keys(entryPoints).filter((entry) => !/accounts|\.json/.test(entry));
  const folder = await projectWith(await pack(), 'jest@26', 'express@4', 'supertest@4');
  const config = JSON.stringify({ testEnvironment: 'node', globals: { entries } });

  const report = JSON.parse(await run(folder, 'npx', 'jest', '--json', '--config', config));
  const titles = [...entries.map((entry) => `${entry} loads`), 'a user logs in'];
  expect(report.testResults[0].assertionResults).toMatchObject(
    titles.map((title) => ({ title, status: 'passed' })),
  );
});

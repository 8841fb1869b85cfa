import { IsNotEmpty } from 'class-validator';
import { gatehouse, parseBody, requireAuth, validate } from 'express-gatehouse';
import request from 'supertest';
import { appWith, NAVIGATION, PASSWORD, SCRIPT, SECRET } from '../../support/app';
import { listen } from '../../support/servers';
import { filesOf, project, run, serve } from './project';

describe('the first example of login-signal.md', () => {
  const server = serve(filesOf('login-signal.md'));

  test.each([
    ['a navigation', 302, NAVIGATION, 'Location'],
    ['a script', 999, SCRIPT, 'X-Login-Url'],
    ['any other caller', 401, {}, 'X-Login-Url'],
  ])('answers %s with %i', (_, status, headers, name) =>
    request(server.url)
      .get('/board')
      .set(headers)
      .expect(status)
      .expect(name, /^\/login/),
  );
});

test('the first example of testing.md prints the id of its user', async () => {
  expect(await run(project(filesOf('testing.md')), 'node example.js')).toBe('user-1\n');
});

test('the first example of client.md logs in, reads, and prints a field error', async () => {
  class Task {
    @IsNotEmpty() title;
  }
  const verify = (id, password) => password === PASSWORD && { id };
  const { url, close } = await listen(
    appWith((app) => {
      app.use(gatehouse({ secret: SECRET, verify }), requireAuth());
      app.get('/tasks', (req, res) => res.json(req.query));
      app.post('/tasks', parseBody(), validate(Task));
    }),
  );
  const example = filesOf('client.md')['example.js'].replace('http://localhost:3000', url);
  const output = await run(
    project({ 'example.js': example }),
    'NO_COLOR=1 node example.js',
  ).finally(close);
  expect(output).toMatch(/urgent: [^]*400[^]*NotEmpty[^]*title/);
});

import { IsNotEmpty } from 'class-validator';
import { gatehouse, parseBody, requireAuth, validate } from 'express-gatehouse';
import request from 'supertest';
import { appWith, NAVIGATION, PASSWORD, SCRIPT, SECRET } from '../../support/app';
import { listen } from '../../support/servers';
import { filesOf, project, run, serve } from './project';

describe('the example of the login signal', () => {
  const server = serve(filesOf('overlay.md', 'The login signal'));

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

test('the example of the client logs in, reads, and prints a field error', async () => {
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
  const example = filesOf('overlay.md', 'The client')['example.js'].replace(
    'http://localhost:3000',
    url,
  );
  const output = await run(
    project({ 'example.js': example }),
    'NO_COLOR=1 node example.js',
  ).finally(close);
  expect(output).toMatch(/urgent: [^]*400[^]*NotEmpty[^]*title/);
});

describe('the app of companies.md', () => {
  const server = serve(filesOf('companies.md'));

  async function agentFor(username) {
    const agent = request.agent(server.url);
    await agent.post('/auth/credentials').send({ username, password: PASSWORD }).expect(200);
    return agent;
  }

  test('lets a colleague in by an invitation that works once', async () => {
    const [ann, bob, eve] = await Promise.all(['ann', 'bob', 'eve'].map(agentFor));
    await ann.post('/c').send({ slug: 'acme' }).expect(201);
    await eve.post('/c').send({ slug: 'acme' }).expect(409);
    await bob.get('/c/acme').expect(404);
    const { body } = await ann.post('/c/acme/invitations').expect(201);
    await bob.post('/join').send(body).expect(204);
    await eve.post('/join').send(body).expect(404);
    await bob.get('/c/acme').expect(200, { roles: 'member' });
    await bob.post('/c/acme/keys').expect(403);
  });

  test("keeps a company's key to that company, and to its own rate limit", async () => {
    const ann = await agentFor('ann');
    for (const slug of ['red', 'blue']) await ann.post('/c').send({ slug }).expect(201);
    const [{ body: one }, { body: other }] = [
      await ann.post('/c/red/keys'),
      await ann.post('/c/red/keys'),
    ];
    const use = ({ key }, path = '/c/red') => request(server.url).get(path).set('X-Api-Key', key);
    await use(one, '/c/blue').expect(404);
    await use(one, '/c/red/keys').expect(403);
    for (let n = 0; n < 98; n++) await use(one).expect(200);
    await use(one).expect(429);
    await use(other).expect(200);
    await ann.delete(`/c/red/keys/${other.id}`).expect(204);
    await use(other).expect(401);
    await ann
      .get('/c/red/keys')
      .expect(200, new RegExp(`"hint":"${one.key.slice(-4)}","lastUsedAt"`));
  });
});

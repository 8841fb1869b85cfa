import autocannon from 'autocannon';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { median, printTable } from './report';

const ROUNDS = Number(process.env.ROUNDS ?? 11);
const WARM_UP_ROUNDS = 4;
const SECONDS = 1;
const CONNECTIONS = 32;
export const USERS = 200;

export async function startServer(file, name, options = {}) {
  const child = fork(path.join(__dirname, 'server.js'), [JSON.stringify([file, name, options])], {
    execArgv: ['--expose-gc'],
    env: { ...process.env, NODE_ENV: 'production' },
  });
  const [port] = await once(child, 'message');
  const ask = (question) => async () => (child.send(question), (await once(child, 'message'))[0]);
  return {
    url: `http://127.0.0.1:${port}`,
    cpuTime: ask('cpu'),
    memory: ask('memory'),
    stop: () => child.kill(),
  };
}

/** Logs in every user, and gives their cookies. */
export async function cookiesOfUsers({ url }, fields = {}, count = USERS) {
  const cookies = [];
  for (let n = 0; n < count; n++) {
    const body = new URLSearchParams({
      username: `user${n}@example.com`,
      password: 'any',
      ...fields,
    });
    const login = await fetch(`${url}/auth/credentials`, { method: 'POST', body });
    if (!login.ok) throw new Error(`A login got ${login.status}: ${await login.text()}`);
    await login.text();
    cookies.push(login.headers.get('set-cookie').split(';')[0]);
  }
  return cookies;
}

/** Each connection goes through its own share of the users. */
function withUsers(cookies, { headers, ...request }) {
  let connection = 0;
  return (client) => {
    const share = connection++;
    const own = cookies.filter((_, n) => n % CONNECTIONS === share);
    client.setRequests(own.map((cookie) => ({ ...request, headers: { ...headers, cookie } })));
  };
}

export async function measure(
  { label, server, path, expectBody, cookies, mayRefuse, ...request },
  seconds = SECONDS,
) {
  const before = await server.cpuTime();
  const result = await autocannon({
    ...request,
    ...(cookies && { setupClient: withUsers(cookies, { ...request, path }) }),
    url: server.url + path,
    connections: CONNECTIONS,
    duration: seconds,
    sampleInt: 100,
    verifyBody: (body) => body === expectBody,
  });
  const cpuTime = (await server.cpuTime()) - before;
  const refused = result.statusCodeStats[503]?.count ?? 0;
  // A refusal also has the wrong body.
  const wrong = result.non2xx + result.errors + result.mismatches - (mayRefuse ? refused * 2 : 0);
  if (wrong > 0 || result['2xx'] === 0) throw new Error(`${label}: ${wrong} wrong responses`);
  return { refused, rate: result['2xx'] / result.duration, cpu: cpuTime / result['2xx'] };
}

/** Loads each contender in turn, round after round. Ratios are to the first, within each round. */
export async function compare(title, contenders) {
  const rounds = [];
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    const results = [];
    for (const step of contenders.keys()) {
      // The order turns, so that nobody always follows the same neighbour.
      const position = (step + round + WARM_UP_ROUNDS) % contenders.length;
      results[position] = await measure(contenders[position]);
    }
    if (round >= 0) rounds.push(results);
  }
  printTable(
    title,
    ['Server', 'Requests/s', 'Ratio', 'CPU µs/request'],
    contenders.map(({ label }, position) => [
      label,
      median(rounds.map((results) => results[position].rate)).toFixed(0),
      median(rounds.map((results) => results[position].rate / results[0].rate)).toFixed(2),
      median(rounds.map((results) => results[position].cpu)).toFixed(0),
    ]),
  );
}

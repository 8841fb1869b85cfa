// Every account route and administrator's call, as a step that can be run on a fresh account.
// Routes come from the OpenAPI document and calls from the `accounts` object, so a new one is
// found by itself. Its arguments are the first of the values below with which it succeeds.
import { memoryStore } from 'express-gatehouse';
import { openApi } from 'express-gatehouse/openapi';
import { TransactionBuilder } from 'kysely';
import { TOTP } from 'otpauth';
import request from 'supertest';
import { writes } from './accounts-on-users';
import { asBearer, cookiesOf, MINUTE, PASSWORD } from './app';
import { authenticator } from './authenticator';
import { mailSite } from './mail-site';

const ORIGIN = 'http://localhost';
const PASSWORDS = [PASSWORD, 'what the user chose', 'what the help desk chose'];

const FIELDS = {
  userName: [({ tag }) => `renamed-${tag}`],
  username: [({ tag }) => tag],
  email: [({ tag }) => `other-${tag}@example.com`],
  password: [() => PASSWORD],
  currentPassword: [() => PASSWORD],
  newPassword: [() => PASSWORDS[1]],
  name: [() => 'A new name'],
  refreshToken: [({ refreshToken }) => refreshToken],
  token: [({ resetToken }) => resetToken, ({ changeToken }) => changeToken],
  code: [
    ({ totp, site }) => totp.generate({ timestamp: site.clock() }),
    ({ recoveryCodes }) => recoveryCodes?.pop(),
    async ({ site, cookie, id }) => {
      await site.call('/sent-code', {}, cookie);
      return site.mail.findLast(({ code, account }) => code && account.id === id)?.code;
    },
  ],
  challenge: [
    async ({ site, tag }) => (await site.logIn(tag, PASSWORD)).headers['x-login-challenge'],
  ],
  id: [({ passkey }) => passkey.id, ({ otherLogin }) => otherLogin],
};

const ARGUMENTS = [
  ({ id }) => [id],
  ({ id, tag }) => [id, `given-${tag}@example.com`],
  ({ id, passkey }) => [id, passkey.id],
  ({ id }) => [id, 'idp'],
  ({ id, tag }) => [id, { userName: `given-${tag}` }],
  ({ id }) => [id, { roles: ['editor'] }],
  ({ id }) => [id, { roles: ['reader'] }],
  ({ tag }) => [{ userName: `given-${tag}` }],
  () => [],
];

/** The routes whose body only an authenticator can make. */
const CEREMONIES = {
  'post /auth/passkeys': ({ newPasskey, cookie }) => newPasskey.add(cookie),
  async 'post /auth/passkey-login'({ passkey, proofs }) {
    const response = await passkey.logIn();
    proofs[4] = { Cookie: cookiesOf(response) };
    return response;
  },
};

/** A step is tried on the second kind if it fails on the first. That one has a second factor, and its address is not verified. */
const KINDS = ['plain', 'enrolled'];

const combinations = ([name, ...rest]) =>
  name === undefined
    ? [{}]
    : combinations(rest).flatMap((others) =>
        FIELDS[name].map((value) => ({ ...others, [name]: value })),
      );

export async function accountTrials(database) {
  let beforeAndAfter;
  async function write(apply) {
    const cut = beforeAndAfter?.();
    const result = cut === 'before' ? undefined : await apply();
    if (cut) throw new Error('The connection was cut');
    return result;
  }
  const { execute } = TransactionBuilder.prototype;
  const spy = jest.spyOn(TransactionBuilder.prototype, 'execute');
  spy.mockImplementation(function (work) {
    return write(() => execute.call(this, work));
  });
  writes.around = write;
  const real = memoryStore();
  const store = {
    get: (...args) => real.get(...args),
    swap: (...args) => write(() => real.swap(...args)),
    delete: (...args) => write(() => real.delete(...args)),
  };
  const site = await mailSite({ database, store, passkeys: { origin: ORIGIN } });
  const { accounts } = site;
  let count = 0;

  /** An account with two logins, a key, a provider, a passkey, open links and half an enrolment. */
  async function newUser(kind) {
    site.clock.advance(16 * MINUTE);
    site.mail.length = 0;
    const tag = `user${++count}x`;
    const email = `${tag}@example.com`;
    const { id } = await accounts.create({
      userName: tag,
      email,
      emailVerified: kind === 'plain',
      password: PASSWORD,
      roles: 'reader',
    });
    const other = await site.logIn(tag, PASSWORD);
    const cookie = cookiesOf(await site.logIn(tag, PASSWORD));
    const passkey = authenticator({ url: ORIGIN, api: site.url });
    await passkey.add(cookie);
    const { recoveryCodes } = kind === 'enrolled' ? await site.enrol(cookie) : {};
    await site.link(cookie, tag);
    await site.call('/email', { email: `new-${tag}@example.com` }, cookie);
    const logins = (await request(site.url).get('/auth/sessions').set('Cookie', cookie)).body;
    const { key } = await site.keys.issue(id);
    return {
      ...{ site, tag, id, cookie, passkey, refreshToken: other.body.refreshToken },
      recoveryCodes,
      newPasskey: authenticator({ url: ORIGIN, api: site.url }),
      otherLogin: (logins.sessions ?? logins).find(({ current }) => !current)?.id,
      changeToken: (await site.read('verify-email')).token,
      resetToken: (await site.forgot(email)).token,
      totp: new TOTP({ secret: (await site.call('/totp', {}, cookie)).body.secret }),
      proofs: [
        { Cookie: cookie },
        { Cookie: cookiesOf(other) },
        asBearer(other.body.bearerToken),
        { 'X-Api-Key': key },
        {},
      ],
    };
  }

  /** All that can be seen of the account, without what differs between any two. */
  async function stateOf({ id, tag, proofs, refreshToken }) {
    const account = await accounts.find(id);
    const state = { getsIn: await Promise.all(proofs.map(site.whoIs)) };
    // An access token that is only outdated is renewed.
    state.getsIn[2] ??= (await site.call('/refresh', { refreshToken })).ok ? id : undefined;
    state.hasGivenName = Boolean(await accounts.findByName(`given-${tag}`));
    if (account) {
      const opens = async (password) => {
        const { status, text } = await site.logIn(account.userName, password);
        return status === 200 || text.includes('SecondFactorRequired');
      };
      Object.assign(state, account, {
        createdAt: undefined,
        links: await accounts.links(id),
        passkeys: (await accounts.passkeys(id)).map(({ name }) => name),
        opens: await Promise.all(PASSWORDS.map(opens)),
      });
    }
    return JSON.parse(JSON.stringify(state).replaceAll(`"${id}"`, '"ID"').replaceAll(tag, 'TAG'));
  }

  const routeStep = (method, path, values) => async (user) => {
    const fields = {};
    for (const [name, value] of Object.entries(values)) fields[name] = await value(user);
    const { id, ...body } = fields;
    const url = path.replace('{id}', id).replace('{name}', 'idp');
    // A login comes from a third browser, so that it does not replace the cookie of another step.
    const isLogin = 'username' in body || 'challenge' in body;
    const call = request(site.url)[method](url);
    const response = await call.set('Cookie', isLogin ? '' : user.cookie).send(body);
    if (isLogin) user.proofs[4] = { Cookie: cookiesOf(response) };
    return response.status;
  };
  const callStep = (name, more) => (user) =>
    Promise.resolve()
      .then(() => accounts[name](...more(user)))
      .then(
        () => 200,
        (error) => error.status ?? 500,
      );

  const { paths, components } = openApi(site.app, { title: 'Site', version: '1' });
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { requestBody }]) => {
      if (method === 'get') return [];
      const ceremony = CEREMONIES[`${method} ${path}`];
      // It throws if the request for its options fails.
      const perform = async (user) =>
        (
          await ceremony(user).catch(({ message }) => ({
            status: Number(/got (\d+)/.exec(message)?.[1] ?? 500),
          }))
        ).status;
      if (ceremony) return [[`${method} ${path}`, [perform]]];
      const given = requestBody?.content['application/json']?.schema;
      const schema = given?.$ref ? components.schemas[given.$ref.split('/').pop()] : given;
      const names = [...Object.keys(schema?.properties ?? {}), ...(path.match(/id(?=})/) ?? [])];
      const tries = combinations(names.filter((name) => name in FIELDS));
      return [[`${method} ${path}`, tries.map((values) => routeStep(method, path, values))]];
    }),
  );
  const calls = Object.keys(accounts)
    .filter((name) => typeof accounts[name] === 'function' && name !== 'close')
    .map((name) => {
      const tries = name === 'setPassword' ? [({ id }) => [id, PASSWORDS[2]]] : ARGUMENTS;
      return [`accounts.${name}`, tries.map((more) => callStep(name, more))];
    });

  async function writesDuring(run) {
    let count = 0;
    beforeAndAfter = () => void count++;
    const status = await run().finally(() => (beforeAndAfter = undefined));
    return { status, writes: count };
  }

  const [steps, neverSucceed] = [[], []];
  const untouched = {};
  for (const kind of KINDS) untouched[kind] = JSON.stringify(await stateOf(await newUser(kind)));
  for (const [name, tries] of [...routes, ...calls]) {
    let best;
    for (const kind of KINDS) {
      for (const run of best ? [] : tries) {
        const user = await newUser(kind);
        const { status, writes } = await writesDuring(() => run(user));
        if (status >= 400) continue;
        const state = await stateOf(user);
        const changes = JSON.stringify(state) !== untouched[kind];
        if (changes || !best) best = { name, kind, run, writes, state, changes };
        if (changes) break;
      }
    }
    if (!best) neverSucceed.push(name);
    else if (best.writes > 0) steps.push(best);
  }

  return {
    ...{ site, steps, neverSucceed, newUser, stateOf },
    /** Fails the write at that position, `'before'` or `'after'` it has applied. */
    cutting(position, when, run) {
      let writes = 0;
      beforeAndAfter = () => (writes++ === position ? when : undefined);
      return run().finally(() => (beforeAndAfter = undefined));
    },
    close: () => (spy.mockRestore(), site.close()),
  };
}

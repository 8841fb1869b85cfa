import { copyFileSync } from 'node:fs';
import path from 'node:path';
import request from 'supertest';
import { ROOT, scratchFolder } from '../support/servers';
import { appFile, bundle, installBeside, start } from './bundle';

const SECOND_COPY = path.join(ROOT, 'node_modules/class-transformer-oldest');

/** An app whose class-transformer is another copy than the one that express-gatehouse finds. */
const entry = path.join(scratchFolder(), 'server.mjs');
copyFileSync(appFile('profile-server.mjs'), entry);
installBeside(entry, 'express');
installBeside(entry, 'class-validator');
installBeside(entry, 'express-gatehouse', ROOT);
installBeside(entry, 'class-transformer', SECOND_COPY);

async function profileFrom(file) {
  const app = await start(file);
  try {
    return (await request(app.url).post('/profile').send({ name: ' Ada ', isAdmin: true })).body;
  } finally {
    await app.stop();
  }
}

test("a second copy's @Exclude and @Transform are honoured", async () =>
  expect(await profileFrom(entry)).toEqual({ name: 'Ada' }));

describe.each(['cjs', 'esm'])('in a bundle (%s)', (format) => {
  test.each([false, true])(
    'a second copy throws at setup, with advice (minify: %s)',
    async (minify) =>
      expect(profileFrom(await bundle(entry, format, { minify }))).rejects.toThrow(
        /^\w*Error: .*add --external:class-transformer/m,
      ),
  );

  test('following that advice makes its decorators work', async () => {
    const file = await bundle(entry, format, { external: ['class-transformer'] });
    installBeside(file, 'class-transformer', SECOND_COPY);
    expect(await profileFrom(file)).toEqual({ name: 'Ada' });
  });
});

import { spawnSync } from 'node:child_process';
import { ROOT } from '../support/servers';

jest.setTimeout(180_000);

// The deadlock needs a collection at one moment, which comes once in some thousands of keys.
const PROGRAM = `
  const { generateKeyPairSync } = require('node:crypto');
  const { tokenIssuer } = require('express-gatehouse');
  for (let n = 0; n < 20000; n++) {
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    tokenIssuer({ privateKey, issuer: 'a', audience: 'b' });
    // Moves the moment of the next collection.
    new Array(Math.floor(Math.random() * 100)).fill(0);
  }
  'done';`;

test('a key that has just been generated does not hang the process at a garbage collection', () => {
  const { stdout } = spawnSync(process.execPath, ['--max-semi-space-size=1', '-p', PROGRAM], {
    cwd: ROOT,
    encoding: 'utf8',
    timeout: 170_000,
    killSignal: 'SIGKILL',
  });
  expect(stdout).toBe('done\n');
});

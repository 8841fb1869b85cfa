import { execSync } from 'node:child_process';
import { describeWith, findProgram, startSample } from '../support/servers';

describeWith(findProgram('curl'), 'curl')('the services sample', () => {
  test('the commands that it prints do what it says', async () => {
    const sample = await startSample('services');
    const commands = sample
      .output()
      .split('\n')
      .filter((line) => line.startsWith('  '));
    const output = execSync(commands.join('\n'), {
      encoding: 'utf8',
      stdio: 'pipe',
      env: { PATH: process.env.PATH },
    });
    await sample.stop();
    expect(output.split(/(?<=})(?={)/).map((text) => JSON.parse(text))).toMatchObject([
      { service: 'billing', scheme: 'signedIdentity', user: { userName: 'member' } },
      { service: 'orders', scheme: 'jwt', user: { userName: 'member' } },
      { responseStatus: { errorCode: 'Unauthorized' } },
      { responseStatus: { errorCode: 'Unauthorized' } },
    ]);
  });
});

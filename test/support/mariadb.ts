import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { findProgram, freePort, scratchFolder, startProcess } from './servers';

export const MARIADBD = findProgram('mariadbd');

/** It has one empty database, `test`. */
export async function startMariadb() {
  const [port, folder] = [await freePort(), scratchFolder()];
  const own = ['--no-defaults', `--datadir=${folder}`, `--user=${userInfo().username}`];
  execFileSync('mariadb-install-db', own, { stdio: 'ignore' });
  const args = [
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    `--socket=${folder}/socket`,
    '--skip-grant-tables',
  ];
  const utf8 = ['--character-set-server=utf8mb4'];
  const { stop } = await startProcess(MARIADBD, [...own, ...args, ...utf8], {
    ready: /ready for connections/,
  });
  return { url: `mysql://root@127.0.0.1:${port}/test`, stop };
}

import { chmodSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { findProgram, freePort, scratchFolder, startProcess } from './servers';

export const PGBOUNCER = findProgram('pgbouncer');

/** In transaction mode, with four server connections, in front of that database. */
export async function startPgbouncer(database) {
  const [url, cwd, port] = [new URL(database), scratchFolder(), await freePort()];
  chmodSync(cwd, 0o755);
  const settings = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'any',
    pool_mode: 'transaction',
    default_pool_size: 4,
  };
  const lines = Object.entries(settings).map((pair) => pair.join('='));
  const server = `* = host=127.0.0.1 port=${url.port} user=${url.username}`;
  writeFileSync(
    path.join(cwd, 'pgbouncer.ini'),
    ['[databases]', server, '[pgbouncer]', ...lines].join('\n'),
  );
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};
  const { stop } = await startProcess(PGBOUNCER, ['pgbouncer.ini'], {
    cwd,
    ready: /process up/,
    ...user,
  });
  url.port = `${port}`;
  return { url: url.href, close: stop };
}

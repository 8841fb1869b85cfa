import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, copyFileSync, existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { Client } from 'pg';
import { findProgram, freePort, scratchFolder, startProcess } from './servers';

// Debian keeps the server's programs off PATH.
const DEBIAN = '/usr/lib/postgresql';
const installed = existsSync(DEBIAN)
  ? readdirSync(DEBIAN).map((version) => path.join(DEBIAN, version, 'bin/initdb'))
  : [];
export const INITDB = findProgram('initdb') ?? installed.find(existsSync);

export async function startPostgres({ tls } = {}) {
  const cwd = scratchFolder();
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};
  if (user.uid) chownSync(cwd, user.uid, user.gid);
  execFileSync(
    INITDB,
    ['-D', 'data', '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
    { cwd, ...user },
  );
  const port = await freePort();
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-F'];
  for (const [name, file] of tls
    ? [
        ['key', tls.keyFile],
        ['crt', tls.certificateFile],
      ]
    : []) {
    const own = path.join(cwd, `data/server.${name}`);
    copyFileSync(file, own);
    chmodSync(own, 0o600);
    if (user.uid) chownSync(own, user.uid, user.gid);
  }
  if (tls) args.push('-l');
  const base = `postgres://test@127.0.0.1:${port}`;
  let server;
  let databases = 0;

  const postgres = {
    async start() {
      server = await startProcess(path.join(path.dirname(INITDB), 'postgres'), args, {
        cwd,
        ready: /ready to accept/,
        ...user,
      });
    },
    stop: () => (server.child.kill('SIGINT'), server.exited),
    async newDatabase() {
      const name = `test${databases++}`;
      await queryPostgres(`${base}/postgres`, `create database ${name}`);
      return `${base}/${name}`;
    },
  };
  await postgres.start();
  return postgres;
}

export async function queryPostgres(connectionString, text) {
  const client = new Client({ connectionString });
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

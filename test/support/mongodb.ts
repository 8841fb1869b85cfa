import { findProgram, freePort, scratchFolder, startProcess } from './servers';

export const MONGOD = findProgram('mongod');

export async function startMongo() {
  const [port, folder] = [await freePort(), scratchFolder()];
  const args = ['--dbpath', folder, '--bind_ip', '127.0.0.1', '--port', port, '--nounixsocket'];
  const { stop } = await startProcess(MONGOD, args, { ready: /Waiting for connections/ });
  return { url: `mongodb://127.0.0.1:${port}`, stop };
}

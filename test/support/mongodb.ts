import { findProgram, freePort, scratchFolder, startProcess } from './servers';

export const MONGOD = findProgram('mongod');

export async function startMongo(port?) {
  port ??= await freePort();
  const folder = scratchFolder();
  const args = ['--dbpath', folder, '--bind_ip', '127.0.0.1', '--port', port, '--nounixsocket'];
  const sweepOften = ['--setParameter', 'ttlMonitorSleepSecs=1'];
  const { stop, child } = await startProcess(MONGOD, [...args, ...sweepOften], {
    ready: /Waiting for connections/,
  });
  return { url: `mongodb://127.0.0.1:${port}`, port, child, stop };
}

import type { Server } from 'node:http';
import { failureLog, type Logger } from '../../lib/logging';
import { checkOptions, setupError } from '../../lib/options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../../lib/options/duration';

export interface HandleUncaughtOptions {
  /** How long requests in flight may take to finish. Default `'10s'`. */
  timeout?: Duration;
  log?: Logger;
}

const OWNER = 'handleUncaught';
const SWEEP_INTERVAL = 50;

/**
 * On an exception or rejection outside any request: logs it, stops accepting connections, lets
 * requests in flight finish, and exits with code 1. Returns a function that turns this off again.
 *
 * @example
 * handleUncaught(app.listen(3000));
 */
export function handleUncaught(
  server: Pick<Server, 'close'> & { closeIdleConnections(): void },
  options: HandleUncaughtOptions = {},
): () => void {
  if (typeof (server as Partial<Server> | undefined)?.closeIdleConnections !== 'function') {
    throw setupError(OWNER, 'pass the server that app.listen() returns, not the app.');
  }
  checkOptions(OWNER, options, { timeout: 'parsed', log: 'parsed' });
  const timeout = milliseconds(OWNER, 'timeout', options.timeout ?? '10s', {
    max: LONGEST_TIMER,
  });
  const log = failureLog(OWNER, options.log);
  let stopping = false;

  function shutDown(error: unknown): void {
    log('Uncaught exception; shutting down', error);
    if (stopping) return;
    stopping = true;
    server.close(() => process.exit(1));
    // A keep-alive connection becomes idle only when its request has finished.
    setInterval(() => server.closeIdleConnections(), SWEEP_INTERVAL);
    setTimeout(() => process.exit(1), timeout);
  }

  process.on('uncaughtException', shutDown).on('unhandledRejection', shutDown);
  return () => {
    process.off('uncaughtException', shutDown).off('unhandledRejection', shutDown);
  };
}

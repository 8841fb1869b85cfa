import type { Socket } from 'node:net';
import type * as Pg from 'pg';

type Side = Pg.Connection & {
  connect(...address: unknown[]): void;
  cancel(processId: number, secretKey: number): void;
};

/**
 * A query that waits for a lock does not notice that its client has gone, and would keep its place
 * on the server. Settles once the server has taken the request, or has failed to.
 */
export function cancelQuery(client: Pg.PoolClient, patience: number): Promise<void> {
  const { host, port, processID, secretKey, connection } = client as unknown as Pg.Client & {
    processID: number;
    secretKey: number;
  };
  return new Promise<void>((resolve) => {
    const side = new (connection.constructor as new () => Side)();
    side.on('error', () => resolve()).once('connect', () => side.cancel(processID, secretKey));
    side.connect(...(host.startsWith('/') ? [`${host}/.s.PGSQL.${port}`] : [port, host]));
    const socket = side.stream as Socket;
    socket
      .setTimeout(patience, () => socket.destroy())
      .once('close', () => resolve())
      .resume()
      .unref();
  }).catch(() => undefined);
}

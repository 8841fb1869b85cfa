import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { handleUncaught } from 'express-gatehouse';

/** A server on this machine only. Its app is attached afterwards, so that the app can know its URL. */
export async function listen(
  port = Number(process.env.PORT ?? 3000),
): Promise<{ server: Server; url: string }> {
  const server = serverThatWaitsForItsApp().listen(port, '127.0.0.1');
  await once(server, 'listening');
  return { server, url: `http://localhost:${(server.address() as AddressInfo).port}` };
}

/** A request that comes before the app is attached is handed to it then. */
function serverThatWaitsForItsApp(): Server {
  const early: [IncomingMessage, ServerResponse][] = [];
  const hold = (req: IncomingMessage, res: ServerResponse): void => void early.push([req, res]);
  const server = createServer(hold);
  return server.on('newListener', (event) => {
    if (event !== 'request') return;
    server.off('request', hold);
    // This event comes just before the listener is added.
    setImmediate(() => early.splice(0).forEach(([req, res]) => server.emit('request', req, res)));
  });
}

export const randomSecret = (): string => randomBytes(32).toString('base64url');

export const randomPassword = (): string => `demo-${randomBytes(3).toString('hex')}`;

/** Starts a sample, and prints what it returns or, in one line, why it could not start. */
export function run(start: (server: Server, url: string) => Promise<string[]> | string[]): void {
  listen()
    .then(async ({ server, url }) => {
      const lines = await start(server, url);
      handleUncaught(server);
      console.log(lines.join('\n'));
    })
    .catch((error: unknown) => {
      const { code, message } = error as NodeJS.ErrnoException;
      console.error(code === 'EADDRINUSE' ? `${message}. Set PORT to a free port.` : message);
      process.exit(1);
    });
}

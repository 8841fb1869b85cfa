import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** One address in front of a server, as a load balancer or a DNS name is. New connections go to `target`. */
export async function startRelay(target) {
  const links = [];
  const server = createServer((near) => {
    const far = connect(relay.target, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from.on('error', () => {}).pipe(to);
    links.push([near, far]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const relay = {
    target,
    port: server.address().port,
    /** The open connections stay open, and carry nothing more. */
    silence: () => links.flat().forEach((socket) => socket.unpipe().resume()),
    /** Requests still arrive, but their answers are lost. */
    dropAnswers: () => links.forEach(([, far]) => far.unpipe().resume()),
    cut: () =>
      links
        .splice(0)
        .flat()
        .forEach((socket) => socket.destroy()),
    close: () => (relay.cut(), server.close()),
  };
  return relay;
}

import { once } from 'node:events';
import { listen } from '../../samples/listen';

test('a request that comes while a sample starts is answered once it is ready', async () => {
  const { server } = await listen(0);
  const arrived = new Promise((resolve) => {
    const emit = server.emit.bind(server);
    // A listener for it would count as the app.
    server.emit = (event, ...args) => (event === 'request' && resolve(), emit(event, ...args));
  });
  const early = fetch(`http://127.0.0.1:${server.address().port}`);
  await arrived;
  server.on('request', (req, res) => res.end('ready'));
  expect(await (await early).text()).toBe('ready');
  server.close().closeAllConnections();
  await once(server, 'close');
});

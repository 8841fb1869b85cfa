import { gzipSync } from 'node:zlib';
import type { Request, Response } from 'express';
import { digest } from '../../../../lib/digest';
import { once } from '../../../../lib/values';
import type { FeatureFactory } from '../../feature';

const script = once(() => {
  // The build writes it as a module, so that a bundler takes it along.
  const text = require('../../../../client.json') as string;
  const plain = Buffer.from(text);
  return { plain, gzip: gzipSync(plain, { level: 9 }), etag: `W/"${digest(text)}"` };
});

/** What the login overlay needs from the server. */
export const overlay: FeatureFactory = (kit) => ({
  routes: [
    {
      method: 'get',
      path: '/client.js',
      summary: "Serves the overlay's script",
      isStatic: true,
      handle: sendClientScript,
    },
    {
      method: 'get',
      path: '/methods',
      summary: 'Lists the ways to log in',
      handle({ baseUrl }, res) {
        const methods = kit.features.map(({ loginMethod }) => loginMethod?.(baseUrl));
        res.json(Object.assign({ password: false, providers: [] }, ...methods));
      },
    },
  ],
});

/** Revalidated on each use, so that it always matches the server. */
function sendClientScript(req: Request, res: Response): void {
  const { plain, gzip, etag } = script();
  res.vary('Accept-Encoding').set({
    'Content-Type': 'text/javascript; charset=utf-8',
    'Cache-Control': 'no-cache',
    'X-Content-Type-Options': 'nosniff',
    ETag: etag,
  });
  const takesGzip = req.acceptsEncodings('gzip') !== false;
  if (takesGzip) res.set('Content-Encoding', 'gzip');
  res.send(takesGzip ? gzip : plain);
}

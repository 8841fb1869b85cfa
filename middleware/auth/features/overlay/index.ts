import { gzipSync } from 'node:zlib';
import type { Request, Response } from 'express';
import { digest } from '../../../../lib/digest';
import { once } from '../../../../lib/values';
import type { FeatureFactory } from '../../feature';

interface Part {
  readonly plain: Buffer;
  readonly gzip: Buffer;
  readonly etag: string;
}

function partOf(name: 'script' | 'dialog'): Part {
  // The build writes them as a module, so that a bundler takes them along.
  const text = (require('../../../../client.json') as Record<typeof name, string>)[name];
  const plain = Buffer.from(text);
  return { plain, gzip: gzipSync(plain, { level: 9 }), etag: `W/"${digest(text)}"` };
}

const script = once(() => partOf('script'));
const dialog = once(() => partOf('dialog'));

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
  const isDialog = /[?&]dialog=/.test(req.url);
  const { plain, gzip, etag } = isDialog ? dialog() : script();
  // A page on another origin imports it as a module, and it is the same for everyone.
  if (isDialog) res.set('Access-Control-Allow-Origin', '*');
  res.vary('Accept-Encoding').set({
    'Content-Type': 'text/javascript; charset=utf-8',
    'Cache-Control': 'no-cache',
    'X-Content-Type-Options': 'nosniff',
    // helmet's default would keep it from a front end on another origin.
    'Cross-Origin-Resource-Policy': 'cross-origin',
    ETag: etag,
  });
  const takesGzip = req.acceptsEncodings('gzip') !== false;
  if (takesGzip) res.set('Content-Encoding', 'gzip');
  res.send(takesGzip ? gzip : plain);
}

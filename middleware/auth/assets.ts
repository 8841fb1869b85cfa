import { gzipSync } from 'node:zlib';
import type { Request, Response } from 'express';
import { digest } from '../../lib/digest';

export interface Asset {
  readonly type: string;
  readonly plain: Buffer;
  readonly gzip: Buffer;
  readonly etag: string;
}

/** The build writes the browser's code as a module, so that a bundler takes it along. */
export const browserCode = (name: 'script' | 'dialog' | 'pages' | 'passkey' | 'css'): string =>
  (require('../../client.json') as Record<typeof name, string>)[name];

/** On the path of the overlay's script, so that whatever lets that through lets this through too. */
export const featureScriptUrl = (auth: string, name: string): string =>
  `${auth}/client.js?feature=${name}&gatehouse=passive`;

export function assetOf(text: string, type = 'text/javascript'): Asset {
  const plain = Buffer.from(text);
  return { type, plain, gzip: gzipSync(plain, { level: 9 }), etag: `W/"${digest(text)}"` };
}

/** Revalidated on each use, so that it always matches the server. */
export function sendAsset(
  req: Request,
  res: Response,
  { type, plain, gzip, etag }: Asset,
  caching = 'no-cache',
): void {
  res.vary('Accept-Encoding').set({
    'Content-Type': `${type}; charset=utf-8`,
    'Cache-Control': caching,
    'X-Content-Type-Options': 'nosniff',
    // helmet's default would keep it from a front end on another origin.
    'Cross-Origin-Resource-Policy': 'cross-origin',
    ETag: etag,
  });
  const takesGzip = req.acceptsEncodings('gzip') !== false;
  if (takesGzip) res.set('Content-Encoding', 'gzip');
  res.send(takesGzip ? gzip : plain);
}

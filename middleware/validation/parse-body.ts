import type { RequestHandler } from 'express';
import { parseJsonBytes } from '../../lib/http/json-text';
import { checkOptions } from '../../lib/options/check';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { express } from '../request/packages';

export interface ParseBodyOptions {
  /** The largest body in bytes; a larger one is a 413. Default 102,400, as in Express. */
  maxBytes?: number;
}

const JSON_TYPES = ['application/json', 'application/*+json'];

/**
 * Express's JSON and form parsers in one. It also reads JSON that was saved as UTF-16 and sent
 * without saying so, which `express.json()` refuses. A body that is already read is left alone.
 *
 * @example
 * app.use(parseBody());
 */
export function parseBody(options: ParseBodyOptions = {}): Middleware {
  checkOptions('parseBody', options, { maxBytes: 'count' });
  const limit = options.maxBytes ?? 102_400;
  const readBytes = bytesReader(limit);
  const readForm = express().urlencoded({ extended: false, limit });

  return namedMiddleware('parseBody', (req, res, next) => {
    if (req.readableEnded) {
      next();
    } else if (!req.is(JSON_TYPES)) {
      readForm(req, res, next);
    } else {
      readBytes(req, res, (error?: unknown) => {
        try {
          if (!error && Buffer.isBuffer(req.body)) req.body = parseJsonBytes(req.body);
        } catch (parseError) {
          error = parseError;
        }
        next(error);
      });
    }
  });
}

/** Puts a JSON body's bytes in `req.body`. */
function bytesReader(limit: number): RequestHandler {
  const { raw, json } = express();
  if (raw as unknown) return raw({ type: JSON_TYPES, limit });

  // Express 4.16 has no `raw`. Its JSON parser shows `verify` the bytes, and stops if that throws.
  const read = json({
    type: JSON_TYPES,
    limit,
    verify(req, _res, bytes) {
      Object.assign(req, { body: bytes });
      throw new Error('The bytes have been taken');
    },
  });
  return (req, res, next) => {
    read(req, res, (error?: unknown) => next(Buffer.isBuffer(req.body) ? undefined : error));
  };
}

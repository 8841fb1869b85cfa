import type { Request } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { isRecord } from '../../lib/values';

const JSON_START = /^\s*(\{\s*["}]|\[\s*[{"])/;

/**
 * curl's `-d` and jQuery label any body as a form. JSON then parses as one field with an odd name,
 * and the caller would be told that the fields they can see they sent are missing.
 */
export function refuseJsonSentAsForm(req: Request): void {
  const body: unknown = req.body;
  if (!isRecord(body) || !req.is('urlencoded')) return;
  if (Object.keys(body).some((name) => JSON_START.test(name))) {
    throw HttpError.badRequest(
      'The body is JSON, but its Content-Type says that it is a form. Send it with Content-Type: application/json.',
    );
  }
}

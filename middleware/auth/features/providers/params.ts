import type { Request } from 'express';
import { queryOf } from '../../../../lib/http/local-url';
import { isRecord } from '../../../../lib/values';

/** A provider's message, whether it came in the URL or as a form. */
export function paramsOf(req: Request): URLSearchParams {
  if (req.method !== 'POST') return queryOf(req.originalUrl);
  const fields = Object.entries(isRecord(req.body) ? req.body : {});
  return new URLSearchParams(
    fields.filter((field): field is [string, string] => typeof field[1] === 'string'),
  );
}

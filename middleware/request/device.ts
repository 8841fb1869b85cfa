import type { Request } from 'express';
import { withoutPort } from '../../lib/http/address';

const MAX_USER_AGENT_LENGTH = 200;

/** What a list of devices shows. */
export function deviceOf(req: Request): { ip: string | undefined; userAgent: string | undefined } {
  return {
    ip: req.ip && withoutPort(req.ip),
    userAgent: req.headers['user-agent']?.slice(0, MAX_USER_AGENT_LENGTH),
  };
}

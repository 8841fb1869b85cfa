import type { Request } from 'express';

const MAX_USER_AGENT_LENGTH = 200;

/** What a list of devices shows. */
export function deviceOf(req: Request): { ip: string | undefined; userAgent: string | undefined } {
  return { ip: req.ip, userAgent: req.headers['user-agent']?.slice(0, MAX_USER_AGENT_LENGTH) };
}

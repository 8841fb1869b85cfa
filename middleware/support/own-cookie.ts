import type { Request, Response } from 'express';
import { cookieIn } from '../../lib/http/cookies';
import { cookiePackage } from '../../lib/packages';
import { appendCookie } from './response';

/** An HttpOnly, SameSite=Lax cookie for the whole host; over HTTPS also Secure and `__Host-`. */
export class OwnCookie {
  constructor(
    private readonly name: string,
    private readonly hasPrefix = true,
  ) {}

  nameFor(req: Request): string {
    return req.secure && this.hasPrefix ? `__Host-${this.name}` : this.name;
  }

  read(req: Request): string | undefined {
    return cookieIn(req.headers.cookie, this.nameFor(req)) || undefined;
  }

  /** With `Max-Age` alone: `@servicestack/client` splits a cookie at the comma in `Expires`. */
  set(res: Response, value: string, lifetime?: number): void {
    const maxAge = lifetime === undefined ? undefined : Math.floor(lifetime / 1000);
    const attributes = {
      path: '/',
      httpOnly: true,
      sameSite: 'lax',
      secure: res.req.secure,
      maxAge,
    } as const;
    appendCookie(res, cookiePackage().serialize(this.nameFor(res.req), value, attributes));
  }

  clear(res: Response): void {
    this.set(res, '', 0);
  }
}

import type { Request, Response } from 'express';
import { cookieIn } from '../../lib/http/cookies';
import { cookiePackage } from '../../lib/packages';
import { appendCookie } from './response';

/** An HttpOnly, SameSite=Lax cookie for the whole host; over HTTPS also Secure and `__Host-`. */
export class OwnCookie {
  readonly names: readonly [http: string, https: string];

  constructor(name: string, hasPrefix = true) {
    this.names = [name, hasPrefix ? `__Host-${name}` : name];
  }

  nameFor(req: Request): string {
    return this.names[req.secure ? 1 : 0];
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

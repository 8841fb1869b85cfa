import type { Request } from 'express';
import passportJwt, {
  ExtractJwt,
  Strategy,
  type JwtFromRequestFunction,
  type StrategyOptions,
  type StrategyOptionsWithRequest,
  type VerifiedCallback,
  type VerifyCallback,
} from 'express-gatehouse/passport';
import passport from 'passport';

const fromCookie: JwtFromRequestFunction = (req) => req.cookies.jwt;
const jwtFromRequest = ExtractJwt.fromExtractors([
  fromCookie,
  (req: Request) => req.url,
  ExtractJwt.fromHeader('x-token'),
]);
const options: StrategyOptions = { jwtFromRequest, secretOrKey: 'key', ignoreExpiration: false };
const withRequest: StrategyOptionsWithRequest = {
  jwtFromRequest,
  secretOrKey: 'key',
  passReqToCallback: true,
};
const verify: VerifyCallback = (payload, done) => done(null, payload.user);

passport.use(new Strategy(options, verify));
passport.use(new Strategy(options, (payload, done) => done(null, payload.user)));
passport.use(new Strategy(options, (req, payload, done) => done(null, req.url + payload.id)));
passport.use(new Strategy(withRequest, (req, payload, done) => done(null, req.url + payload.id)));
passport.use(
  new passportJwt.Strategy({ jwtFromRequest, secretOrKey: 'key' }, (payload, done) =>
    done(null, payload.id.trim()),
  ),
);
passport.use(
  new Strategy({ secret: 'key', issuer: 'a', audience: 'b' }, (claims, done) =>
    // @ts-expect-error: with our own options, a claim is unknown until it is checked
    done(null, claims.id.trim()),
  ),
);

export class WithDenyList extends Strategy {
  constructor() {
    super(options, (payload: { id: string }, done: VerifiedCallback) => done(null, payload));
  }

  override authenticate(req: Request, settings?: object): void {
    if (req.query.denied) this.fail(401);
    else super.authenticate(req, settings);
  }
}

import { IsInt } from 'class-validator';
import express, {
  type NextFunction,
  type Request,
  type RequestHandler,
  type Response,
} from 'express';
import {
  asyncHandler,
  authorize,
  gatehouse,
  jwtBearer,
  parseBody,
  requireAuth,
  requireRole,
  sessionAuth,
  validate,
  type Middleware,
  tokenIssuer,
  type TokenIssuer,
} from 'express-gatehouse';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Express {
    interface User {
      user_id: number;
      role: string;
    }
  }
}

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const is =
  <Expected>() =>
  <Actual>(value: Actual, same: Same<Actual, Expected>) => [value, same];

class Count {
  @IsInt() count!: number;
}
const [app, router, secret] = [express(), express.Router(), 'secret'];

// req.user is defined behind a guard, and only there.
app.get('/a/:name', requireAuth(), (req, res) => {
  is<number>()(req.user.user_id, true);
  res.send(is<string>()(req.params.name, true));
});
router.post('/a', parseBody(), requireRole('member'), validate(Count), (req) => {
  is<number>()(req.user.user_id, true);
  is<number>()(req.body.count, true);
});
app.post('/a', validate(Count), requireAuth(), (req) =>
  is<number>()(req.user.user_id + req.body.count, true),
);
app.route('/a').get(requireAuth(), (req) => is<string>()(req.user.role, true));
app.get(
  '/a',
  authorize({ load: () => ({ owner: 1 }), allow: ({ owner }) => owner > 0 }),
  (req, res) => is<number>()(res.locals.record.owner + req.user.user_id, true),
);
app.get('/a', (req) => is<number | undefined>()(req.user?.user_id, true));
app.post('/a', validate(Count), (req) => is<number | undefined>()(req.user?.user_id, true));
app.get('/a', requireAuth({ except: '/' }), (req) =>
  is<number | undefined>()(req.user?.user_id, true),
);

// asyncHandler keeps what the route knows.
app.post(
  '/a/:name',
  validate(Count),
  asyncHandler(async (req) => {
    is<number>()(req.body.count, true);
    is<number | undefined>()(req.user?.user_id, true);
    // @ts-expect-error: the class has no such field
    return req.body.other;
  }),
);
app.post(
  '/a',
  requireAuth(),
  validate({ query: Count }),
  asyncHandler(async (req) => {
    is<number>()(req.query.count, true);
    is<number>()(req.user.user_id, true);
  }),
);
app.post(
  '/a',
  asyncHandler(async (req, res) => res.json([req.body.anything, req.query.page, req.user?.role])),
);

// Handlers with types of their own mount as they always have.
interface OwnRequest extends Request {
  tenant?: string;
}
const typed = (req: Request, res: Response, next: NextFunction) => next();
const wrap = <P = Record<string, string>>(handler: RequestHandler<P>): RequestHandler<P> => handler;
const takesRequest = (req: Request) => req.url;
const plain: Middleware = requireAuth();
const alone = asyncHandler(async (req, res) => res.json(takesRequest(req)));
app.get('/a', requireAuth(), typed, alone);
app.get('/a', alone, (req) => takesRequest(req));
app.get('/a', [plain, typed], alone);
app.use(requireAuth(), router);
app.use('/a', requireAuth(), router);
app.get('/a', requireAuth(), (req) => takesRequest(req));
app.get(
  '/a',
  requireAuth(),
  asyncHandler(async (req) => takesRequest(req)),
);
app.get(
  '/a/:name',
  wrap((req, res) => res.send(req.params.name)),
);
app.get<{ id: number }>('/a/:id', requireAuth(), (req) => is<number>()(req.params.id, true));
app.get(
  '/a',
  asyncHandler<OwnRequest>(async (req) => is<string | undefined>()(req.tenant, true)),
);
app.get(
  '/a',
  requireAuth(),
  asyncHandler(async (req: OwnRequest, res) => res.json(req.tenant)),
);
app.get(
  '/a/:id',
  asyncHandler(async (req: Request<{ id: string }>, res: Response) => res.json(req.params.id)),
);
export const direct = (req: Request, res: Response) => alone(req, res, () => undefined);

// A user's key may have any name.
const mongoUser = { _id: { toJSON: () => 'abc' }, email: 'a@example.com' };
gatehouse({
  secret,
  verify: async () => mongoUser,
  loadUser: async () => mongoUser,
  onAuthenticated: (user) => is<string>()(user.email, true),
});
const tokens = tokenIssuer({ secret, issuer: 'a', audience: 'b' });
void tokens.issue(mongoUser);
const mongoTokens: TokenIssuer<typeof mongoUser> = tokens;
jwtBearer({ tokens: mongoTokens });
gatehouse({ secret, verify: () => ({ key: 1 }), identify: (user) => ({ id: user.key }) });
sessionAuth({ secret, identify: (user) => ({ id: user.user_id, roles: [user.role] }) });
sessionAuth({ secret, loadUser: () => mongoUser, identify: (user) => ({ id: user._id }) });
sessionAuth({ secret, deserializeUser: (stored: { id: number }, req) => req.url !== '' && stored });
jwtBearer({
  secret,
  unsafeSkipClaims: ['iss', 'aud'],
  loadUser: (id: number) => ({ id }),
  from: (req) => req.get('x-token'),
});
// @ts-expect-error: a token always needs "exp"
jwtBearer({ secret, unsafeSkipClaims: ['exp'] });

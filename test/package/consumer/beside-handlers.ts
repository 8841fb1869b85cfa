// Every middleware mounts before and after an ordinary handler, such as multer's, and in app.use.
import { IsInt } from 'class-validator';
import express, { type RequestHandler } from 'express';
import * as g from 'express-gatehouse';
import { apiDocs, documented } from 'express-gatehouse/openapi';

class Count {
  @IsInt() count!: number;
}
const [app, secret] = [express(), 'secret'];
const plain: RequestHandler = (req, res, next) => next();
const verify = (id: string) => ({ id });
const isNumber = <T>(value: T & (0 extends 1 & T ? never : number)) => value;

const own = g.authorize({ load: () => ({ id: 1 }), allow: () => true });
const named = g.authorize({ as: 'task', load: async () => ({ id: 1 }), allow: () => true });
const body = g.validate(Count);
const query = g.validate({ query: Count });
const params = g.validate({ params: Count });

// The test repeats the block at the end for each of these.
const all = {
  own,
  query,
  params,
  body,
  gatehouse: g.gatehouse({ secret, verify }),
  sessionAuth: g.sessionAuth({ secret }),
  authRoutes: g.authRoutes({ verify }),
  authPages: g.authPages(),
  loginRedirect: g.loginRedirect(),
  jwtBearer: g.jwtBearer({ secret, issuer: 'a', audience: 'b' }),
  apiKey: g.apiKey(),
  basicAuth: g.basicAuth({ verify }),
  opaqueBearer: g.opaqueBearer({ verify }),
  signedIdentity: g.signedIdentity({ secret, service: 'a' }),
  requireAuth: g.requireAuth(),
  denyByDefault: g.requireAuth({ except: '/' }),
  requireRole: g.requireRole('a'),
  requirePermission: g.requirePermission('a'),
  requireScope: g.requireScope('a'),
  requireRecentLogin: g.requireRecentLogin('5m'),
  ignoreActivity: g.ignoreActivity(),
  parseBody: g.parseBody(),
  notFound: g.notFound(),
  asyncHandler: g.asyncHandler(() => undefined),
  documented: documented({}),
  apiDocs: apiDocs(app, { title: 'a', version: '1' }),
};

// What they tell the handler is not lost.
app.post('/a', own, named, (req, res) => res.locals.task.id + res.locals.record.id);
app.post('/a', plain, named, (req, res) => res.locals.task.id);
app.post('/a', plain, query, (req) => isNumber(req.query.count));
app.post('/a', query, plain, (req) => isNumber(req.query.count));
app.post('/a/:count', params, plain, (req) => isNumber(req.params.count));
app.post('/a', g.requireAuth(), plain, body, (req) => isNumber(req.body.count));
app.get<object, unknown, unknown, Count>('/a', query, (req) => isNumber(req.query.count));

{
  const ours = all.own;
  app.post('/a/:count', ours, plain, (req, res) => res.json(req.url));
  app.post('/a', plain, ours, (req, res) => res.json(req.url));
  app.post('/a', ours, plain);
  app.post('/a', [plain, ours], plain);
  app.route('/a').post(plain, ours, plain);
  app.use(ours);
  app.use(plain, ours);
  app.use('/a', ours, express.Router());
}

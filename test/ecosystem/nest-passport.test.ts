import 'reflect-metadata';
import { Controller, Get, Injectable, Module, Req, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import { ExtractJwt, Strategy } from 'express-gatehouse/passport';
import request from 'supertest';
import { bearer, SECRET } from '../support/app';

const options = { secretOrKey: SECRET, jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken() };

@Injectable()
class JwtStrategy extends PassportStrategy(Strategy) {
  constructor() {
    super(options);
  }
  async validate(payload) {
    return payload.sub !== 'banned' && { name: payload.sub };
  }
}

@Injectable()
class RefreshStrategy extends PassportStrategy(Strategy, 'refresh') {
  constructor() {
    super({ ...options, passReqToCallback: true });
  }
  validate(req, payload) {
    return { name: payload.sub, path: req.path };
  }
}

@Controller()
class Routes {
  @Get('me')
  @UseGuards(AuthGuard('jwt'))
  me(@Req() req) {
    return req.user;
  }

  @Get('refresh')
  @UseGuards(AuthGuard('refresh'))
  refresh(@Req() req) {
    return req.user;
  }
}

@Module({ controllers: [Routes], providers: [JwtStrategy, RefreshStrategy] })
class Root {}

let app;
beforeAll(async () => (app = await (await NestFactory.create(Root, { logger: false })).init()));
afterAll(() => app.close());
const call = (path, headers) => request(app.getHttpServer()).get(path).set(headers);

test("AuthGuard('jwt') gives a route the user that validate returns", () =>
  call('/me', bearer({ sub: 'ada' })).expect(200, { name: 'ada' }));

test('a strategy with a name of its own can be given the request too', () =>
  call('/refresh', bearer({ sub: 'ada' })).expect(200, { name: 'ada', path: '/refresh' }));

test.each([
  ['no token', {}],
  ['an expired token', bearer({ exp: 1 })],
  ['a token signed with another secret', bearer({}, `another-${SECRET}`)],
  ['a user whom validate refuses', bearer({ sub: 'banned' })],
])("%s gets Nest's own 401", (_, headers) =>
  call('/me', headers).expect(401, { statusCode: 401, message: 'Unauthorized' }),
);

// An app with its own type for req.user takes the errors and the validation.
import { IsInt } from 'class-validator';
import express from 'express';
import { asyncHandler, errorHandler, loginRedirect, notFound } from 'express-gatehouse/errors';
import { parseBody, validate } from 'express-gatehouse/validation';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Express {
    interface Request {
      user?: { name: string };
      session: number;
      identity: string;
    }
  }
}

class Count {
  @IsInt() count!: number;
}

const app = express().use(loginRedirect(), parseBody());
app.post(
  '/',
  validate(Count),
  asyncHandler(async (req, res) =>
    res.json([
      req.user?.name,
      req.session.toFixed(),
      req.identity.trim(),
      req.body.count.toFixed(),
    ]),
  ),
);
app.use(notFound(), errorHandler());

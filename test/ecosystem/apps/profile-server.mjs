import { Exclude, Transform } from 'class-transformer';
import { IsBoolean, IsOptional, IsString } from 'class-validator';
import express from 'express';
import { errorHandler, gatehouse, parseBody, requireAuth, validate } from 'express-gatehouse';

class Profile {}
IsString()(Profile.prototype, 'name');
Transform(({ value }) => value.trim())(Profile.prototype, 'name');
for (const decorate of [IsOptional(), IsBoolean(), Exclude()])
  decorate(Profile.prototype, 'isAdmin');

const app = express();
const verify = (id, password) => password === process.env.PASSWORD && { id };
app.use(gatehouse({ secret: process.env.SECRET, verify }));
app.get('/private', requireAuth(), (req, res) => res.json(req.user));
app.post('/profile', parseBody(), validate(Profile), (req, res) => res.json(req.body));
app.use(errorHandler());

const server = app.listen(0, '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
);

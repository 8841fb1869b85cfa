/* global test, expect, entries */
const express = require('express');
const request = require('supertest');

test.each(entries)('%s loads', (entry) => {
  expect(Object.keys(require(`express-gatehouse${entry.slice(1)}`))).not.toEqual([]);
});

test('a user logs in', async () => {
  const { gatehouse, requireAuth } = require('express-gatehouse');
  const app = express();
  app.use(gatehouse({ secret: 'a-test-secret-of-at-least-32-bytes', verify: (id) => ({ id }) }));
  app.get('/private', requireAuth(), (req, res) => res.send(req.user.id));

  const browser = request.agent(app);
  await browser.get('/private').expect(401);
  await browser.post('/auth/credentials').send({ username: 'ada', password: 'any' }).expect(200);
  await browser.get('/private').expect(200, 'ada');
});

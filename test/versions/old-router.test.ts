import { pack, projectWith, run, SLOW } from '../package/project';

const PROGRAM = `
  const express = require('express');
  const { requireAuth } = require('express-gatehouse');
  const { routeTable } = require('express-gatehouse/openapi');
  const ok = (req, res) => res.end();
  const v1 = express.Router().get('/open', ok).get('/closed', requireAuth(), ok);
  const app = express().use('/v1', v1);
  JSON.stringify([routeTable(app), routeTable(app, { mounts: { '/v1': v1 } })]);`;

test(
  'with a router that hides its mount paths, the route table says so, and "mounts" names them',
  async () => {
    const folder = await projectWith(await pack(), 'express@5.1.0', 'router@2.2.0');
    const [unnamed, named] = JSON.parse(await run(folder, process.execPath, '-p', PROGRAM));
    const unread = expect.stringContaining('mounts');
    expect(unnamed).toMatchObject([{ unread }, { unread }]);
    expect(named).toEqual([
      { method: 'GET', path: '/v1/open', guards: [] },
      { method: 'GET', path: '/v1/closed', guards: ['requireAuth'] },
    ]);
  },
  SLOW,
);

import { Router } from 'express';
import {
  jwtBearer,
  requireAuth,
  requireScope,
  validate,
  type Auth,
  type TokenIssuer,
} from 'express-gatehouse';
import { documented } from 'express-gatehouse/openapi';
import { TaskFilter, TaskInput, TaskView } from '../models/task-input';
import type { Tasks } from '../models/tasks';
import { personOf, userOf } from './caller';

export function apiController(
  tasks: Tasks,
  auth: Auth,
  tokens: TokenIssuer,
  origin: string,
): Router {
  const router = Router();

  router.get('/token', requireAuth(), documented({ hidden: true }), async (req, res) => {
    const { accessToken } = await tokens.issue(userOf(req), {
      scopes: ['tasks:read', 'tasks:write'],
    });
    res.render('token', { token: accessToken, origin });
  });

  router.use('/api', jwtBearer({ auth, tokens }), documented({ tags: 'tasks' }));

  router.get(
    '/api/tasks',
    requireScope('tasks:read'),
    validate({ query: TaskFilter }),
    documented({ summary: 'Lists the tasks', returns: [TaskView] }),
    (req, res) => {
      const { urgent } = req.query;
      res.json(tasks.all().filter((task) => urgent === undefined || task.urgent === urgent));
    },
  );

  router.post(
    '/api/tasks',
    requireScope('tasks:write'),
    validate(TaskInput),
    documented({ summary: 'Adds a task', status: 201, returns: TaskView }),
    (req, res) => {
      res.status(201).json(tasks.add(req.body, personOf(req)));
    },
  );

  return router;
}

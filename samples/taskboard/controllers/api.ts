import { Router, type Request } from 'express';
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
import { idOf, userOf } from './caller';

/** Someone who is acting as a user gets none: it would outlast the acting, and name only the user. */
export async function tokenFor(
  req: Pick<Request, 'user' | 'identity'>,
  tokens: TokenIssuer,
): Promise<string | undefined> {
  if (req.identity?.actor) return undefined;
  return (await tokens.issue(userOf(req), { scopes: ['tasks:read', 'tasks:write'] })).accessToken;
}

export function apiController(
  tasks: Tasks,
  auth: Auth,
  tokens: TokenIssuer,
  origin: string,
): Router {
  const router = Router();

  router.get('/token', requireAuth(), documented({ hidden: true }), async (req, res) => {
    res.render('token', { token: await tokenFor(req, tokens), origin });
  });

  router.use('/api', jwtBearer({ auth, tokens }), documented({ tags: 'tasks' }));

  router.get(
    '/api/tasks',
    requireScope('tasks:read'),
    validate({ query: TaskFilter }),
    documented({ summary: 'Lists the tasks', returns: [TaskView] }),
    async (req, res) => {
      const { urgent } = req.query;
      res.json(
        (await tasks.all()).filter((task) => urgent === undefined || task.urgent === urgent),
      );
    },
  );

  router.post(
    '/api/tasks',
    requireScope('tasks:write'),
    validate(TaskInput),
    documented({ summary: 'Adds a task', status: 201, returns: TaskView }),
    async (req, res) => {
      res.status(201).json(await tasks.add(req.body, idOf(req)));
    },
  );

  return router;
}

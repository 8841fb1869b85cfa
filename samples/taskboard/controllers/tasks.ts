import { randomUUID } from 'node:crypto';
import { Router, type Request, type Response } from 'express';
import { accountForm, authorize, requireRole, validate, type InvalidForm } from 'express-gatehouse';
import { TaskInput } from '../models/task-input';
import type { Tasks } from '../models/tasks';
import { idOf } from './caller';

export function tasksController(tasks: Tasks): Router {
  const load = (req: Request): ReturnType<Tasks['find']> => tasks.find(req.params.id);
  const anyTask = authorize({ as: 'task', load, allow: () => true });
  const ownTask = authorize({
    as: 'task',
    load,
    allow: (task, identity) => task.author.id === identity.id,
  });
  const taskForm = validate(TaskInput, { onInvalidForm: (form, _req, res) => showForm(res, form) });

  const router = Router();
  router.use(['/board', '/tasks'], requireRole('member'), (req, res, next) => {
    // `alert` says that a login has come between a form and its saving.
    Object.assign(res.locals, { alert: accountForm(req).alert, formKey: randomUUID() });
    next();
  });

  router.get('/board', async (_req, res) => res.render('board', { tasks: await tasks.all() }));

  router.get(['/tasks', '/tasks/new'], (_req, res) =>
    showForm(res, { values: { places: 1 }, messages: {} }),
  );

  router.post('/tasks', taskForm, async (req, res) => {
    const { key } = req.query;
    await tasks.add(req.body, idOf(req), typeof key === 'string' ? key : undefined);
    res.redirect(303, '/board');
  });

  router.post('/tasks/quick', validate(TaskInput), async (req, res) => {
    res.status(201).render('card', { task: await tasks.add(req.body, idOf(req)) });
  });

  router.get(['/tasks/:id', '/tasks/:id/edit'], ownTask, (_req, res) => {
    const { title, details, places, urgent, due } = res.locals.task;
    const values = { title, details, places, urgent, due: due?.toISOString().slice(0, 10) };
    showForm(res, { values, messages: {} });
  });

  router.post('/tasks/:id', ownTask, taskForm, (req, res) => {
    if (tasks.edit(res.locals.task, req.body)) res.redirect(303, '/board');
    else {
      const { due, ...typed } = req.body;
      const values = { ...typed, due: due?.toISOString().slice(0, 10) };
      const places = 'More people than that have signed up';
      showForm(res.status(409), { values, messages: { places } });
    }
  });

  router.post('/tasks/:id/delete', ownTask, (_req, res) => {
    tasks.delete(res.locals.task);
    res.redirect(303, '/board');
  });

  const changes = [
    ['signup', anyTask, tasks.signUp],
    ['withdraw', anyTask, tasks.withdraw],
    ['finish', ownTask, tasks.finish],
    ['reopen', ownTask, tasks.reopen],
  ] as const;
  for (const [name, guard, change] of changes)
    router.post(`/tasks/:id/${name}`, guard, async (req, res) => {
      const { id } = res.locals.task;
      change(id, idOf(req));
      // The page's script swaps in the card. Without JavaScript, the form goes back to the board.
      if (req.is('urlencoded')) res.redirect(303, `/board#task-${id}`);
      else res.render('card', { task: await tasks.find(id) });
    });

  router.delete('/tasks/:id/signup', anyTask, async (req, res) => {
    tasks.withdraw(res.locals.task.id, idOf(req));
    res.render('card', { task: await tasks.find(res.locals.task.id) });
  });

  return router;
}

function showForm(
  res: Pick<Response, 'render'>,
  form: Pick<InvalidForm, 'values' | 'messages'>,
): void {
  res.render('task-form', form);
}

import { Router, type Request, type Response } from 'express';
import { authorize, requireRole, validate, type InvalidForm } from 'express-gatehouse';
import { TaskInput } from '../models/task-input';
import type { Task, Tasks } from '../models/tasks';
import { personOf } from './caller';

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
  router.use(['/board', '/tasks'], requireRole('member'));

  router.get('/board', (_req, res) => res.render('board', { tasks: tasks.all() }));

  router.get('/tasks/new', (_req, res) => showForm(res, { values: { places: 1 }, messages: {} }));

  router.post('/tasks', taskForm, (req, res) => {
    tasks.add(req.body, personOf(req));
    res.redirect(303, '/board');
  });

  router.post('/tasks/quick', validate(TaskInput), (req, res) => {
    res.status(201).render('card', { task: tasks.add(req.body, personOf(req)) });
  });

  router.get('/tasks/:id/edit', ownTask, (_req, res) => {
    const { title, details, places, urgent, due } = res.locals.task;
    const values = { title, details, places, urgent, due: due?.toISOString().slice(0, 10) };
    showForm(res, { values, messages: {} });
  });

  router.post('/tasks/:id', ownTask, taskForm, (req, res) => {
    tasks.edit(res.locals.task, req.body);
    res.redirect(303, '/board');
  });

  router.post('/tasks/:id/signup', anyTask, (req, res) => {
    showTask(req, res, tasks.signUp(res.locals.task, personOf(req)));
  });

  router.delete('/tasks/:id/signup', anyTask, (req, res) => {
    showTask(req, res, tasks.withdraw(res.locals.task, personOf(req)));
  });

  // A form cannot send DELETE.
  router.post('/tasks/:id/withdraw', anyTask, (req, res) => {
    showTask(req, res, tasks.withdraw(res.locals.task, personOf(req)));
  });

  // A login that interrupts one of those forms comes back to its URL, as a GET.
  router.get(['/tasks', '/tasks/:id/signup', '/tasks/:id/withdraw'], (_req, res) =>
    res.redirect('/board'),
  );

  return router;
}

/** The page's script swaps in the card. Without JavaScript, the form goes back to the board. */
function showTask(
  req: Pick<Request, 'is'>,
  res: Pick<Response, 'render' | 'redirect'>,
  task: Task,
): void {
  if (req.is('urlencoded')) res.redirect(303, `/board#task-${task.id}`);
  else res.render('card', { task });
}

function showForm(
  res: Pick<Response, 'render'>,
  form: Pick<InvalidForm, 'values' | 'messages'>,
): void {
  res.render('task-form', form);
}

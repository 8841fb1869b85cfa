import { Router } from 'express';
import { loginForm, requireAuth } from 'express-gatehouse';

export function pagesController(demoPassword: string | undefined): Router {
  const router = Router();

  router.get('/', (_req, res) => res.render('home'));

  router.get('/login', (req, res) => {
    const form = loginForm(req);
    if (req.user) res.redirect(form.returnUrl);
    else res.render('login', { ...form, demoPassword });
  });

  for (const view of ['register', 'forgot', 'reset', 'verify']) {
    router.get(`/${view}`, (req, res) =>
      res.render(req.query.disown ? 'disown' : view, { token: req.query.token ?? '' }),
    );
  }

  router.get('/account', requireAuth(), (_req, res) => res.render('account'));

  // Ends the session behind the page's back, as an idle timeout would.
  router.post('/expire-session', requireAuth(), (req, res, next) => {
    req.session.destroy((error) => (error ? next(error) : res.status(204).end()));
  });

  return router;
}

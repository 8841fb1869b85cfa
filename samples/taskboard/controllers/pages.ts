import { Router } from 'express';
import { requireAuth, requireRole } from 'express-gatehouse';

export function pagesController(): Router {
  const router = Router();

  router.get('/', (_req, res) => res.render('home'));

  router.get('/forgot', (_req, res) => res.redirect(301, '/forgot-password'));

  router.get('/admin', requireRole('admin'), (_req, res) => res.redirect('/admin/users'));

  // Ends the session behind the page's back, as an idle timeout would.
  router.post('/expire-session', requireAuth(), (req, res, next) => {
    req.session.destroy((error) => (error ? next(error) : res.status(204).end()));
  });

  return router;
}

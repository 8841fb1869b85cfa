import { gatehouse } from 'express-gatehouse';
import type { Message } from 'express-gatehouse/accounts';
import { emailLogin } from 'express-gatehouse/email-login';
import { defineFeature } from 'express-gatehouse/feature';

export const codeOf = (message: Message): string => (message.type === 'login' ? message.code : '');

const badge = defineFeature({
  name: 'badge',
  setup: (kit) => ({
    routes: [
      {
        method: 'post',
        path: '/badge',
        summary: 'Logs in with a badge',
        handle: (req, res) => kit.completeLogin(req, res, { user: { id: 1 }, method: 'badge' }),
      },
    ],
  }),
});

gatehouse({
  secret: '',
  features: [badge, emailLogin()],
  pages: { texts: { emailLogin: 'Per Mail' } },
});

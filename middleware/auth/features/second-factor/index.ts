import type { AccountFeature } from '../../account-route';
import { enrolmentRoutes } from './enrolment';
import { LoginStep } from './login-step';
import { factorSection } from './section';

export const secondFactor: AccountFeature = (kit, services) => {
  const step = new LoginStep(services);
  return {
    beforeLogin: (req, res, proof) => step.begin(req, res, kit, proof),
    accountSections: [factorSection(services)],
    routes: [
      {
        method: 'post',
        path: '/second-factor',
        summary: 'Finishes a login with a one-time or recovery code',
        gives: 'login',
        fields: ['code', 'challenge'],
        isSecret: true,
        handle: (req, res) => step.finish(req, res, kit),
      },
      ...enrolmentRoutes(kit, services),
    ],
  };
};

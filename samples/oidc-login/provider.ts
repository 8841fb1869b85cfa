import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import type { Configuration } from 'oidc-provider' with { 'resolution-mode': 'import' };
import { randomSecret } from '../listen';
import { page } from './page';

const HOUR = 3_600;

/** A real OpenID provider on this machine. It signs in whatever name is typed, so it is for trials only. */
export async function localProvider(
  issuer: string,
  { features, ...more }: Configuration,
): Promise<Express> {
  const { default: Provider, errors } = await import('oidc-provider');
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  // By way of PEM, since Node 20 can deadlock when it exports a generated key as a JWK.
  const key = createPrivateKey(privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const appUrl = new URL('/', more.clients?.[0]?.redirect_uris?.[0] ?? issuer).href;
  const overPage = page(
    'Local provider',
    `<p>That login is over, or cannot be used.</p><p><a href="${appUrl}">Back to the app</a></p>`,
  );
  const provider = new Provider(issuer, {
    jwks: { keys: [key.export({ format: 'jwk' })] },
    cookies: { keys: [randomSecret()] },
    claims: { profile: ['name', 'preferred_username'], email: ['email', 'email_verified'] },
    ttl: {
      AccessToken: HOUR,
      ClientCredentials: HOUR,
      Grant: HOUR,
      IdToken: HOUR,
      Interaction: HOUR,
      Session: HOUR,
    },
    findAccount: (_context, name) => ({
      accountId: name,
      claims: () => ({
        sub: name,
        name,
        preferred_username: name,
        email: `${name}@example.com`,
        email_verified: true,
      }),
    }),
    features: {
      devInteractions: { enabled: false },
      backchannelLogout: { enabled: true },
      rpInitiatedLogout: {
        logoutSource(context, form) {
          context.body = page(
            'Local provider',
            `${form}<button form="op.logoutForm" name="logout" value="yes">Log out of the provider</button>`,
          );
        },
        postLogoutSuccessSource(context) {
          context.body = page('Local provider', '<p>You are logged out.</p>');
        },
      },
      ...features,
    },
    renderError(context) {
      context.type = 'html';
      context.body = overPage;
    },
    ...more,
  });

  const form =
    '<form method="post"><p><label>Any name <input name="name" required autofocus></label></p><button>Continue</button> <button name="deny" value="yes" formnovalidate>Refuse</button></form>';
  return express()
    .get('/interaction/:id', (_req, res) => res.send(page('Local provider', form)))
    .post('/interaction/:id', express.urlencoded({ extended: false }), async (req, res) => {
      const { name: accountId, deny } = req.body as { name: string; deny?: string };
      const { params } = await provider.interactionDetails(req, res);
      if (deny) return provider.interactionFinished(req, res, { error: 'access_denied' });
      const grant = new provider.Grant({ accountId, clientId: String(params.client_id) });
      grant.addOIDCScope(String(params.scope));
      await provider.interactionFinished(req, res, {
        login: { accountId },
        consent: { grantId: await grant.save() },
      });
    })
    .use(provider.callback())
    .use((error: unknown, _req: Request, res: Response, next: NextFunction) => {
      // After Back or a double click, the form's login has already ended.
      if (error instanceof errors.SessionNotFound) res.redirect(303, appUrl);
      else next(error);
    });
}

import type { Request, Response } from 'express';
import { TEXTS } from '../../../../lib/client/dialog/texts';
import { once } from '../../../../lib/values';
import { assetOf, browserCode, sendAsset } from '../../assets';
import type { AuthKit, FeatureFactory } from '../../feature';
import { viewOf } from '../../views';

const script = once(() => assetOf(browserCode('script')));
const dialog = once(() => assetOf(browserCode('dialog')));

/** What the login overlay needs from the server. */
export const overlay: FeatureFactory = (kit) => ({
  routes: [
    {
      method: 'get',
      path: '/client.js',
      summary: "Serves the overlay's script",
      isStatic: true,
      handle: (req, res) =>
        /[?&]dialog=/.test(req.url) ? sendDialog(req, res, kit) : sendAsset(req, res, script()),
    },
    {
      method: 'get',
      path: '/methods',
      summary: 'Lists the ways to log in',
      gives: 'object',
      handle({ baseUrl }, res) {
        const methods = kit.features.map(({ loginMethod }) => loginMethod?.(baseUrl));
        res.json(Object.assign({ password: false, providers: [] }, ...methods));
      },
    },
  ],
});

/** With our pages, it comes with their texts and their links. */
function sendDialog(req: Request, res: Response, kit: AuthKit): void {
  // A page on another origin imports it as a module, and it holds no secret.
  res.set('Access-Control-Allow-Origin', '*');
  if (!kit.pagesFor(req) && kit.accounts?.offers.usernames !== false) {
    sendAsset(req, res, dialog());
    return;
  }
  const { own, lang, urlOf } = viewOf(req, kit);
  const texts = Object.fromEntries(Object.entries(own).filter(([name]) => name in TEXTS));
  // The page may be on another origin than ours.
  const here = (path: string | undefined): string =>
    path ? `new URL(${JSON.stringify(path)},import.meta.url).href` : 'undefined';
  const served = `{...${JSON.stringify({ texts, lang })},registerUrl:${here(urlOf('register'))},forgotUrl:${here(urlOf('forgot'))}}`;
  const code = `const SERVED=${served};${browserCode('dialog')}`;
  sendAsset(req, res, assetOf(code), 'private, no-cache');
}

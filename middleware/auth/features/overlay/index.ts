import type { Request, Response } from 'express';
import type { FeatureButton } from '../../../../lib/client/dialog/buttons';
import { TEXTS } from '../../../../lib/client/dialog/texts';
import { HttpError } from '../../../../lib/errors/http-error';
import type { TextName } from '../../../../lib/pages/texts';
import { onceForEach } from '../../../../lib/services';
import { once } from '../../../../lib/values';
import { queryValue } from '../../../request/site';
import { assetOf, browserCode, featureScriptUrl, sendAsset } from '../../assets';
import type { AuthFeature, AuthKit, FeatureFactory } from '../../feature';
import { textsOfButton } from '../../feature-checks';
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
      handle(req, res) {
        const feature = queryValue(req, 'feature');
        if (feature !== undefined) sendFeatureScript(req, res, kit, feature);
        else if (queryValue(req, 'dialog') !== undefined) sendDialog(req, res, kit);
        else sendAsset(req, res, script());
      },
    },
    {
      method: 'get',
      path: '/methods',
      summary: 'Lists the ways to log in',
      gives: 'object',
      handle(req, res) {
        const methods = kit.features.map(({ loginMethod }) => loginMethod?.(req.baseUrl));
        const buttons = kit.features.flatMap((feature) => buttonOf(req, kit, feature) ?? []);
        if (buttons.length > 0) methods.push({ buttons });
        res.json(Object.assign({ password: false, providers: [] }, ...methods));
      },
    },
  ],
});

function buttonOf(req: Request, kit: AuthKit, feature: AuthFeature): FeatureButton | undefined {
  const { overlayButton, source } = feature;
  if (!overlayButton || !source) return undefined;
  const { name, texts = {}, errorTexts = {} } = source;
  const { say } = kit.wordsFor(req);
  const names = [
    ...textsOfButton(feature),
    ...Object.values(errorTexts),
    // A script may name any of them.
    ...(overlayButton.steps ? [] : Object.keys(texts)),
  ];
  return {
    ...overlayButton,
    name,
    errorTexts,
    texts: Object.fromEntries(names.map((each) => [each, say(each as TextName)])),
    script: overlayButton.steps ? undefined : featureScriptUrl(req.baseUrl, name),
  };
}

const featureScripts = onceForEach((feature: AuthFeature | undefined) =>
  assetOf(feature?.script ?? ''),
);

function sendFeatureScript(req: Request, res: Response, kit: AuthKit, name: string): void {
  const feature = kit.features.find(({ source }) => source?.name === name);
  if (!feature?.script) throw HttpError.notFound('No such script');
  sendAsset(req, res.set('Access-Control-Allow-Origin', '*'), featureScripts(feature));
}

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

import { PAGE_VARIABLES } from '../../../../lib/pages/variables';
import { once } from '../../../../lib/values';
import { assetOf, browserCode, sendAsset } from '../../assets';
import type { FeatureFactory } from '../../feature';
import { drawAccount } from './account';
import { drawLogin } from './login';

const styles = once(() => assetOf(PAGE_VARIABLES + browserCode('css'), 'text/css'));
const script = once(() => assetOf(browserCode('pages')));

/** The two pages to which other features add their parts, and the files of every page. */
export const sharedPages: FeatureFactory = (kit) => ({
  pages: [
    { name: 'login', paths: [], draw: (view) => drawLogin(view, kit) },
    // Without accounts it has no URL, and only answers a form about devices.
    {
      name: 'account',
      paths: kit.accounts ? ['/account'] : [],
      draw: (view) => drawAccount(view, kit),
    },
  ],
  routes: [
    {
      method: 'get',
      path: '/pages.css',
      summary: "Serves the pages' styles",
      isStatic: true,
      handle: (req, res) => sendAsset(req, res, styles()),
    },
    {
      method: 'get',
      path: '/pages.js',
      summary: "Serves the pages' script",
      isStatic: true,
      handle: (req, res) => sendAsset(req, res, script()),
    },
  ],
});

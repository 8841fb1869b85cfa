// `express-gatehouse/feature`: all that a feature may use, beside the other entry points.
import { checkedFeature } from './auth/feature-checks';
import type { Feature } from './auth/contract';

/**
 * Describes a feature, for `gatehouse({ features })`.
 *
 * @example
 * const hello = defineFeature({
 *   name: 'hello',
 *   setup: () => ({
 *     routes: [{ method: 'get', path: '/hello', summary: 'Greets', handle: (req, res) => res.json('Hello') }],
 *   }),
 * });
 */
export const defineFeature = (feature: Feature): Feature => checkedFeature(feature);

export type {
  Caller,
  Feature,
  FeatureKit,
  FeatureParts,
  Page,
  Route,
  Tokens,
} from './auth/contract';
export type {
  Administration,
  Credentials,
  FeatureAccounts,
  Mailbox,
} from './auth/contract-accounts';
export type { FeatureScript, OverlayCalls, Post } from '../lib/client/feature-script';
export type { Account, FeatureMessages, FeatureNotices } from '../lib/accounts/options';
export { withActor } from '../lib/actor';
export type { Duration } from '../lib/options/duration';
export type { FeatureCredentials, FeatureEvents } from '../lib/audit';

// Pages
export type { Drawn, View } from './pages/view';
export {
  askingButton,
  button,
  checkbox,
  dated,
  form,
  hidden,
  link,
  links,
  messages,
  paragraph,
} from '../lib/pages/forms';
export { markup, type Content } from '../lib/pages/html';
export type { FeatureTexts } from '../lib/pages/texts';

// Input
export { fieldOf } from '../lib/http/fields';
export { withQuery } from '../lib/http/local-url';
export { checkOptions } from '../lib/options/check';
export { isTicked } from '../lib/password/login-fields';
export { queryValue, returnUrlOf } from './request/site';
export { digest } from '../lib/digest';

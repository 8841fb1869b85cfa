// The option `passkeys` of `openAccounts`, and its peer. Only this file of the feature imports from lib.
import { isIP } from 'node:net';
import type * as WebAuthn from '@simplewebauthn/server';
import type * as WebAuthnHelpers from '@simplewebauthn/server/helpers';
import type { PasskeyOptions } from '../../../../lib/accounts/options';
import { debugLog } from '../../../../lib/debug';
import { checkedUrl } from '../../../../lib/http/remote';
import { checkOptions, setupError, textList } from '../../../../lib/options/check';
import { needPeers, peerNotLoaded } from '../../../../lib/peers';
import { browserCode } from '../../assets';

const OWNER = 'openAccounts passkeys';
const ANDROID = /^android:apk-key-hash:[\w-]{43}$/;

export type { PasskeyOptions };

export interface PasskeySettings {
  readonly rpId: string;
  readonly rpName: string;
  readonly origins: string[];
  /** Those that are not on the domain in `rpId`. */
  readonly related: readonly string[];
  readonly library: typeof WebAuthn & { readonly helpers: typeof WebAuthnHelpers };
  readonly script: string;
  readonly debug: (format: string, value: unknown) => void;
}

export function passkeySettings(options: PasskeyOptions, siteName?: string): PasskeySettings {
  checkOptions(OWNER, options, { origin: 'parsed', rpId: 'string' }, ['origin']);
  const given = textList(OWNER, 'origin', options.origin).map((each) => each.trim());
  const apps = given.filter((each) => each.startsWith('android:'));
  if (!apps.every((each) => ANDROID.test(each)))
    throw setupError(
      OWNER,
      "write an Android app's origin as android:apk-key-hash:<its certificate's SHA-256, in base64url without padding>.",
    );
  const urls = given
    .filter((each) => !apps.includes(each))
    .map((each) => checkedUrl(OWNER, 'origin', each));
  const { rpId = urls[0]?.hostname } = options;
  if (
    !rpId ||
    given.length === 0 ||
    urls.some(({ hostname }) => isIP(hostname) || hostname.startsWith('['))
  )
    throw setupError(
      OWNER,
      'browsers make passkeys only for a domain name. Use one, or localhost, in "origin".',
    );
  const related = urls.filter(({ hostname }) => !`.${hostname}`.endsWith(`.${rpId}`));
  if (related.length > 0 && (!options.rpId || related.length === urls.length))
    throw setupError(
      OWNER,
      'each "origin" must be on the domain in "rpId", or below it. For related origins on other domains, set "rpId", and list its own origin too.',
    );
  needPeers('"passkeys"', ['@simplewebauthn/server']);
  return {
    rpId,
    rpName: siteName ?? rpId,
    origins: [...urls.map(({ origin }) => origin), ...apps],
    related: related.map(({ origin }) => origin),
    library: loadLibrary(),
    script: browserCode('passkey'),
    debug: (format, value) => debugLog()(format, value),
  };
}

function loadLibrary(): PasskeySettings['library'] {
  try {
    return {
      ...(require('@simplewebauthn/server') as typeof WebAuthn),
      helpers: require('@simplewebauthn/server/helpers') as typeof WebAuthnHelpers,
    };
  } catch (cause) {
    throw peerNotLoaded('@simplewebauthn/server', cause);
  }
}

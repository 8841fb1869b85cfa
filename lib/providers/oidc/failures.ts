// openid-client keeps the provider's own words in fields that no log prints, beside tokens that none may.
import { mismatch } from '../../debug';
import { isList, isRecord } from '../../values';
import { ProviderError, quoted } from '../provider';

type Fields = Record<string, unknown>;

const CLIENT_ADVICE =
  ' Check "clientId" and "clientSecret", and that "clientAuth" is the method that is registered.';

/** Says what went wrong in a call to the provider, and whether it is a refusal or an outage. */
export async function explained(error: unknown, secret: string | undefined): Promise<unknown> {
  if (!isRecord(error) || error instanceof ProviderError) return error;
  const words = await wordsOf(error);
  const text =
    words &&
    (secret
      ? words.map((each) => typeof each === 'string' && each.replaceAll(secret, '[secret]'))
      : words);
  const advice = /^(invalid|unauthorized)_client$/.test(String(words?.[0])) ? CLIENT_ADVICE : '';
  const story = text
    ? new Error(`The provider answered "${quoted(...text)}".${advice}`)
    : retold(error);
  if (error.name !== 'AuthorizationResponseError')
    return isOutage(error) ? new ProviderError('provider_unavailable', story) : story;
  const isDown = /unavailable|server_error/.test(String(error.error));
  return new ProviderError(isDown ? 'provider_unavailable' : 'provider_refused', story);
}

/** The status of a reply that the library has refused. */
export function statusOf(error: unknown): number | undefined {
  if (!isRecord(error)) return undefined;
  return typeof error.status === 'number' ? error.status : statusOf(error.cause);
}

async function wordsOf(error: Fields): Promise<unknown[] | undefined> {
  const response = [error.response, error.cause].find((each) => each instanceof Response);
  const body: unknown = await response?.json().catch(() => undefined);
  const [challenge] = isList(error.cause) ? error.cause : [];
  const source = [error, body, isRecord(challenge) && challenge.parameters]
    .filter(isRecord)
    .find((each) => typeof each.error === 'string');
  if (source) return [source.error, source.error_description];
  return response && [`HTTP ${response.status}`];
}

function retold(error: Fields): Error {
  const { cause, message } = error;
  const detail = isRecord(cause) ? differenceIn(cause) : undefined;
  const isError = isRecord(cause) && typeof cause.stack === 'string';
  const copy = new Error(detail ?? String(message), isError ? { cause: retold(cause) } : {});
  return Object.assign(copy, { code: error.code });
}

function differenceIn({
  attribute,
  claim,
  body,
  claims,
  expected,
  parameters,
}: Fields): string | undefined {
  if (attribute === 'issuer' && isRecord(body))
    return quoted(`The provider's ${mismatch('issuer', body.issuer, expected)}`);
  if (
    parameters instanceof URLSearchParams &&
    parameters.has('iss') &&
    typeof expected === 'string'
  )
    return quoted(`The callback's ${mismatch('issuer', parameters.get('iss'), expected)}`);
  if ((claim === 'iss' || claim === 'aud') && isRecord(claims))
    return quoted(
      `The ID token's ${mismatch(claim === 'iss' ? 'issuer' : 'audience', claims[claim], expected)}`,
    );
  return undefined;
}

function isOutage(error: unknown): boolean {
  if (!isRecord(error)) return false;
  return (
    error.message === 'fetch failed' ||
    error.name === 'TimeoutError' ||
    error.code === 'OAUTH_TIMEOUT' ||
    Number(error.status) >= 500 ||
    isOutage(error.cause)
  );
}

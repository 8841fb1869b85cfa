import { setupError } from '../../options/check';
import { isRecord } from '../../values';
import { OWNER } from './options';

/** The login's own checks rest on these. */
const OURS =
  /^(state|nonce|client_id|redirect_uri|response_type|code_challenge(_method)?|request(_uri)?)$/;

/** The app's extra parameters as text. Those that are undefined are left out. */
export function checkedParams(given: unknown = {}): Record<string, string> {
  if (!isRecord(given))
    throw setupError(OWNER, '"authorizeParams" must be an object, or a function that returns one.');
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    const problem = problemWith(name, value);
    if (problem) throw setupError(OWNER, `in "authorizeParams", "${name}" ${problem}.`);
  }
  return Object.fromEntries(entries.map(([name, value]) => [name, String(value)]));
}

function problemWith(name: string, value: unknown): string | undefined {
  if (OURS.test(name)) return 'is set by the login itself';
  if (name === 'scope') return 'belongs in "scopes"';
  if (!/^(string|number|boolean)$/.test(typeof value)) return 'must be text';
  if (name === 'response_mode' && value !== 'query' && value !== 'form_post')
    return "must be 'query' or 'form_post'";
  return name === 'max_age' && !/^\d+$/.test(String(value)) ? 'must be in seconds' : undefined;
}

import type { Request } from 'express';
import { pathOf } from '../../lib/http/local-url';
import { listOf, setupError, type OneOrMany } from '../../lib/options/check';
import { sitePath } from '../../lib/options/paths';
import { signalOf } from '../signal/current-signal';

/**
 * A file server or a proxy may resolve these to another path than the one that we would match:
 * a dot segment, a doubled, backward or encoded slash, an encoded percent sign, a control character.
 */
const AMBIGUOUS = /\/(\.|%2e){1,2}(\/|;|%3b|%20|$)|\/\/|\\|%(2f|5c|25(2e|2f|5c|25)|[01][0-9a-f])/i;

/** Whether a request is for one of these paths or the login page. */
export function openPaths(
  owner: string,
  except: OneOrMany<string>,
): (req: Request, path: string) => boolean {
  const paths = listOf(except).map((path) => {
    const local = sitePath(owner, 'except', path);
    if (/[*?#{(]|\/:/.test(path)) {
      throw setupError(
        owner,
        `"except" takes plain paths, without patterns or a query. A path such as '/public' includes all below it.`,
      );
    }
    return local;
  });

  return (req, path) => {
    const ignoresCase = !(req as Partial<Request>).app?.enabled('case sensitive routing');
    const folded = (text: string): string =>
      (ignoresCase ? text.toLowerCase() : text).replace(/\/?$/, '/');
    const asked = folded(path);
    return (
      paths.some((open) => (open === '/' ? asked === '/' : asked.startsWith(folded(open)))) ||
      asked === folded(pathOf(signalOf(req)?.loginPath ?? '/login'))
    );
  };
}

/** Not `originalUrl`: the routes see what an earlier middleware has rewritten the URL to. Nothing if it is ambiguous. */
export function routedPath(req: Request): string | undefined {
  const { baseUrl = '', path = pathOf(req.url) } = req as Partial<Request>;
  return AMBIGUOUS.test(baseUrl + path) ? undefined : baseUrl + path;
}

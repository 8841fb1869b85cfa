import type { Request, Response } from 'express';
import { callerKindOf } from '../../lib/http/caller';
import { onHeaders } from '../request/packages';
import { isWholeResponse } from '../request/response';

/** What `res.sendFile` and `express.static` write when the app has said nothing. */
const FILE_DEFAULT = 'public, max-age=0';

/**
 * Keeps a guarded page out of every cache, so that Back does not show it after a logout. It waits
 * for the headers, because `express.static` would not replace a value that is set already.
 */
export function keepPrivate(req: Request, res: Response): void {
  if (req.headers.authorization !== undefined || !isWholeResponse(res)) return;
  onHeaders()(res, () => {
    if ((res.getHeader('Cache-Control') ?? FILE_DEFAULT) !== FILE_DEFAULT) return;
    const isPage =
      String(res.getHeader('Content-Type')).startsWith('text/html') ||
      callerKindOf(req.headers) === 'navigation';
    if (isPage) res.setHeader('Cache-Control', 'no-store');
  });
}

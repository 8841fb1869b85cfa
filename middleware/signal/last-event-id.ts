import type { Request } from 'express';
import { queryOf } from '../../lib/http/local-url';

const NAME = 'gatehouse-last-event-id';
const IN_URL = /[?&]gatehouse-last-event-id=[^&]*$/;

/**
 * The page script reconnects an `EventSource` after a login, and cannot send `Last-Event-ID`. It
 * puts the id in the URL, and here it becomes the header, so that the stream goes on where it was.
 */
export function restoreLastEventId(req: Request): void {
  if (req.headers.accept !== 'text/event-stream' || !IN_URL.test(req.url)) return;
  req.headers['last-event-id'] ??= queryOf(req.url)
    .get(NAME)
    ?.replace(/\p{Cc}/gu, '');
  req.url = req.url.replace(IN_URL, '');
  // Express 4 has parsed the query already.
  Reflect.deleteProperty(Object(req.query) as object, NAME);
}

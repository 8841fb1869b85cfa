// Apart from the code, so that `/errors` and `/validation` bring no global types.
import type { Identity } from '../../lib/identity';

declare global {
  namespace Express {
    interface Request {
      /** Who is calling. Always set behind a guard. */
      identity?: Identity;
    }
  }
}

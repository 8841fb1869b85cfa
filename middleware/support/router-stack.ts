import type { Request } from 'express';

/** What we read of an Express router's entries. It is the same in Express 4.16 to 5. */
export interface Layer {
  readonly name: string;
  readonly handle: object & { readonly stack?: readonly Layer[] };
  readonly route?: { readonly methods: Readonly<Partial<Record<string, boolean>>> };
  /** The part of the path that `match` has just matched. */
  readonly path: string;
  match(path: string): boolean;
}

/** What the request's app has mounted, in order. Empty outside Express. */
export function layersOf(req: Request): readonly Layer[] {
  const { app } = req as unknown as {
    app?: Record<'_router' | 'router', Layer['handle'] | undefined>;
  };
  // Express 4 throws at `app.router`.
  return (app?._router ?? app?.router)?.stack ?? [];
}

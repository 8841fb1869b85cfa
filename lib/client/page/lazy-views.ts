import type { Views } from '../dialog';

interface LazyViews {
  /** Gives nothing after a failure, and tries again at the next call. */
  readonly views: () => Promise<Views | undefined>;
  readonly notice: Views['notice'];
}

export function lazyViews(load: () => Promise<Views>): LazyViews {
  let loading: Promise<Views | undefined> | undefined;
  const views: LazyViews['views'] = () =>
    (loading ??= load().catch((error: unknown) => {
      console.error('gatehouse: the login dialog could not be loaded.', error);
      return (loading = undefined);
    }));
  return {
    views,
    notice(...args) {
      const shown = views().then((loaded) => loaded?.notice(...args));
      return () => void shown.then((remove) => remove?.());
    },
  };
}

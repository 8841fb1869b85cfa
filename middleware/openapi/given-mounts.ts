// Matches what the app has written in `mounts` with the layers that cannot be read.
import { setupError } from '../../lib/options/check';
import { restAfter, type Layer } from '../compat/routers';
import { spelt, templateOf, type Template } from './path-patterns';

/** Sub-apps and routers whose paths cannot be read, by the path at which each is mounted. */
export type Mounts = Readonly<Record<string, object>>;

interface Mounted {
  readonly handler: object;
  /** In place of a path that cannot be read. */
  readonly shown?: Template;
}

export const isApp = (handler: object): boolean => 'handle' in handler && 'set' in handler;
const shapeOf = (template: Template): string => spelt(template, () => ':');

function isAt(layer: Layer, read: Template | string, written: Template): boolean {
  if (typeof read !== 'string') return shapeOf(read) === shapeOf(written);
  const sample = spelt(written, () => '1');
  return ['', '/'].includes(restAfter([layer], sample) ?? '-');
}

export class GivenMounts {
  private readonly found = new Map<string, Layer>();

  constructor(
    private readonly owner: string,
    private readonly mounts: Mounts,
  ) {}

  /** What one path of a layer leads to. `above` is the path of the router that holds the layer. */
  behind(layer: Layer, read: Template | string, above: string): Mounted[] {
    const prefix = above.replace(/^\/$/, '');
    const isHidden = layer.name === 'mounted_app';
    const given = Object.entries(this.mounts).flatMap(([path, handler]): Mounted[] => {
      const shown = templateOf(path.slice(prefix.length));
      const canBeIt = isHidden ? isApp(handler) : layer.handle === handler;
      if (!canBeIt || !path.startsWith(prefix) || !isAt(layer, read, shown)) return [];
      if (isHidden && (this.found.get(path) ?? layer) !== layer)
        throw setupError(
          this.owner,
          `two sub-apps are mounted at ${path}, and Express hides which is which. Mount each as app.use('${path}', express.Router().use(subApp)), which needs no "mounts".`,
        );
      this.found.set(path, layer);
      return [typeof read === 'string' ? { handler, shown } : { handler }];
    });
    return given.length > 0 ? given : [{ handler: layer.handle }];
  }

  checkAllFound(): void {
    const unused = Object.keys(this.mounts).find((path) => !this.found.has(path));
    if (unused !== undefined)
      throw setupError(
        this.owner,
        `"mounts" names ${unused}, but no such sub-app or router is mounted there.`,
      );
  }
}

import { fileURLToPath } from 'node:url';
import { once } from './values';

/** The file that a bundler has copied this package into, if it has. */
export const bundleFile = once((): string | undefined => {
  const file = runningFile();
  return /[\\/]lib[\\/]bundle\.[jt]s$/.test(file) ? undefined : file;
});

/** From V8's stack, because an ESM bundle has no `__filename`. */
function runningFile(): string {
  const { stackTraceLimit } = Error;
  const format: unknown = Reflect.get(Error, 'prepareStackTrace');
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_error, [frame]) => frame?.getFileName();
    const name = String(new Error().stack);
    return name.startsWith('file:') ? fileURLToPath(name) : name;
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace: format });
  }
}

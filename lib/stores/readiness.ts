import { HttpError } from '../errors/http-error';
import { asError } from '../errors/recognise';
import { DEFAULT_TIMEOUT, inTime, kindOf } from './checked-store';
import { SESSIONS, type Store } from './store';

const NOBODY = 'gatehouse-ready';
const PRODUCTS = {
  memory: 'memory',
  redis: 'Redis',
  mongodb: 'MongoDB',
  sqlite: 'SQLite',
  postgres: 'PostgreSQL',
  custom: 'your own',
};

/** What a realm depends on: each with its name, and a read that changes nothing. */
export class Readiness {
  private readonly probes = new Map<object, { name: string; read: () => Promise<unknown> }>();

  add(thing: object, name: string, read: () => Promise<unknown>): void {
    if (!this.probes.has(thing)) this.probes.set(thing, { name, read });
  }

  addStore(store: Store | undefined, role: string): void {
    if (store)
      this.add(store, `the ${role} store (${PRODUCTS[kindOf(store)]})`, () =>
        store.get(SESSIONS, NOBODY),
      );
  }

  /** For an express-session store, which has no deadline of its own. */
  addTheirs(store: { get(id: string, done: (error: unknown) => void): void }): void {
    const read = (): Promise<void> =>
      new Promise((resolve, reject) => {
        // express-session takes ENOENT for "no such session".
        store.get(NOBODY, (error) =>
          error && (error as NodeJS.ErrnoException).code !== 'ENOENT'
            ? reject(asError(error))
            : resolve(),
        );
      });
    this.add(store, 'the session store (your own)', () => inTime(DEFAULT_TIMEOUT, read));
  }

  async check(): Promise<void> {
    const probes = [...this.probes.values()];
    const results = await Promise.allSettled(probes.map(({ read }) => read()));
    const names = probes.flatMap(({ name }, position) =>
      results[position]?.status === 'rejected' ? name : [],
    );
    const cause: unknown = results.find((result) => result.status === 'rejected')?.reason;
    if (names.length > 0)
      throw HttpError.serviceUnavailable(`No answer from ${names.join(' and ')}`, { cause });
  }
}

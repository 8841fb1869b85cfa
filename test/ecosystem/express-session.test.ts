import session from 'express-session';
import memorystore from 'memorystore';
import { compareSessions } from '../support/session-differences';

const RUNS = 80;

test.each([
  ['our store', 'MemoryStore', session.MemoryStore],
  ["the app's store", 'MemoryStore', session.MemoryStore],
  ["the app's store", 'memorystore', memorystore(session)],
  ["behind the app's express-session", 'MemoryStore', session.MemoryStore],
])(
  'random visits go as with plain express-session: %s, beside %s',
  async (mounting, _, Store) => {
    const { resumed, atLimit } = await compareSessions(mounting, () => new Store(), RUNS);
    // Most visits found their session, and few runs were cut short.
    expect(resumed).toBeGreaterThan(RUNS * 2);
    expect(atLimit).toBeLessThan(resumed / 10);
  },
  300_000,
);

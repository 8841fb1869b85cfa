import type { Clock } from '../clock';
import { digest } from '../digest';
import type { Store } from '../stores/store';
import { UserIndex } from '../stores/user-index';
import type { OutsideLogin } from './provider';

export interface OurLogin {
  readonly userId: string;
  readonly login: string;
  /** Only for a session in the app's own store, which cannot be found by `login`. */
  readonly sessionId?: string;
}

type Sought = Partial<Pick<OutsideLogin, 'subject' | 'sessionIndex'>>;

const MAX_PER_KEY = 1_000;

/** Finds our logins by the provider's names for them: its logout request brings no cookie. */
export class OutsideSessions {
  private readonly index: UserIndex;
  /** Where in `index` each user appears. */
  private readonly byUser: UserIndex;

  constructor(store: Store, clock: Clock) {
    this.index = new UserIndex(store, clock, 'outside-sessions', MAX_PER_KEY);
    this.byUser = new UserIndex(store, clock, 'user-outside-sessions', MAX_PER_KEY);
  }

  async add(
    { provider, subject, sessionIndex }: OutsideLogin,
    ours: OurLogin,
    expiresAt: number,
  ): Promise<void> {
    const entry = JSON.stringify({ ...ours, subject });
    const keys = [
      keyOf(provider, { subject }),
      ...(sessionIndex === undefined ? [] : [keyOf(provider, { sessionIndex })]),
    ];
    await Promise.all(
      keys.flatMap((key) => [
        this.byUser.add(ours.userId, key, expiresAt),
        this.index.add(key, entry, expiresAt),
      ]),
    );
  }

  async forget(userId: string): Promise<void> {
    const keys = await this.byUser.ids(userId);
    for (const key of keys) {
      const entries = await this.index.ids(key);
      await this.index.remove(
        key,
        entries.filter((entry) => (JSON.parse(entry) as OurLogin).userId === userId),
      );
    }
    await this.byUser.remove(userId, keys);
  }

  async find(provider: string, sought: Sought): Promise<OurLogin[]> {
    const entries = await this.index.ids(keyOf(provider, sought));
    return entries
      .map((entry) => JSON.parse(entry) as OurLogin & { subject: string })
      .filter(({ subject }) => subject === (sought.subject ?? subject));
  }
}

function keyOf(provider: string, { subject = '', sessionIndex }: Sought): string {
  return sessionIndex === undefined
    ? digest(provider, 'subject', subject)
    : digest(provider, 'session', sessionIndex);
}

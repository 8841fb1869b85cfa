import { causeOf, type Cause } from './cause';
import type { Hold, Owner, Waiting } from './held-call';
import { ReadQueue } from './read-queue';
import { reloadForOther } from './same-user';

interface Hooks {
  readonly askForLogin: (loginUrl: string, cause: Cause) => void;
  /** A waiting write will not be sent again. */
  readonly onLostWrite: () => void;
  readonly hasSessionEnded: () => Promise<boolean>;
  readonly beforeReplay: () => Promise<unknown>;
}

/** A tab may poll all night. */
const MOST_READS = 200;

/** The calls that wait for a login, and the rules for letting them go. */
export class Gate {
  #waiting: Waiting[] = [];
  #sent = 0;
  #lastLogin = { sent: 0, userId: '' };
  #writes: Promise<unknown> = Promise.resolve();
  readonly #reads = new ReadQueue();
  readonly #hooks: Hooks;

  /** @param owner Whom the page was made for. */
  constructor(
    public owner: Promise<Owner>,
    hooks: Hooks,
  ) {
    this.#hooks = hooks;
  }

  /** Call it as a request leaves, which fixes its place in the order and whose request it is. */
  ticket(isWrite: boolean, url = ''): Hold {
    const position = this.#sent++;
    const { owner } = this;
    const guessCause = causeOf(isWrite, url);
    return (call, loginUrl, cause = guessCause()) => {
      const entry: Waiting = { ...call, isWrite, position, owner, cause };
      const admit = (hasEnded: boolean): void => {
        if (entry.isOver) return;
        // Its refusal was still on the way while the user logged in.
        if (position < this.#lastLogin.sent) this.#release([entry], this.#lastLogin.userId);
        else if (hasEnded) this.#keep(entry, loginUrl ?? '');
        else entry.fail?.();
      };
      if (loginUrl === null) void this.#hooks.hasSessionEnded().then(admit);
      else admit(true);
      return () => {
        if (isWrite && this.#waiting.includes(entry)) this.#hooks.onLostWrite();
        entry.isOver = true;
        this.#waiting = this.#waiting.filter((other) => other !== entry);
      };
    };
  }

  signedIn(userId: string): void {
    this.owner = Promise.resolve(userId);
    this.#lastLogin = { sent: this.#sent, userId };
    this.#release(this.#waiting.splice(0), userId);
  }

  signedOut(): void {
    this.owner = Promise.resolve(null);
    this.#lastLogin.sent = 0;
  }

  /** Says whether any call still waits. */
  cancel(): boolean {
    for (const call of this.#waiting.splice(0)) {
      if (call.staysHeld && call.cause !== 'user') this.#waiting.push(call);
      else call.fail?.();
    }
    return this.#waiting.length > 0;
  }

  #keep(entry: Waiting, loginUrl: string): void {
    this.#waiting.push(entry);
    const reads = this.#waiting.filter((call) => !call.isWrite && !call.staysHeld);
    const [oldest] = reads;
    if (oldest && reads.length > MOST_READS) {
      this.#waiting.splice(this.#waiting.indexOf(oldest), 1);
      oldest.fail?.();
    }
    this.#hooks.askForLogin(loginUrl, entry.cause);
    if (entry.isWrite && !entry.isReplayable) this.#hooks.onLostWrite();
  }

  /** Writes go first and in order, so no read overtakes one. */
  #release(calls: Waiting[], userId: string): void {
    calls.sort((a, b) => a.position - b.position);
    this.#writes = this.#writes.then(async () => {
      const owners = await Promise.all(calls.map(({ owner }) => owner));
      if (owners.some((owner) => owner && owner !== userId)) {
        reloadForOther();
        return;
      }
      await this.#hooks.beforeReplay();
      for (const [index, call] of calls.entries()) {
        if (call.isOver || !call.isWrite) continue;
        if (call.isReplayable && owners[index] !== undefined) await call.replay(() => undefined);
        else call.fail?.();
      }
      this.#reads.add(calls.filter((call) => !call.isWrite));
    });
  }
}

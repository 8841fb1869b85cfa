import type { Waiting } from './held-call';

/** Of a browser's six connections to a host, two stay free for what the user does next. */
const AT_ONCE = 4;
/** A long poll must not keep its place. */
const LONGEST_TURN = 1_000;

/** Replays reads a few at a time, the user's own first, and identical ones once. */
export class ReadQueue {
  #calls: Waiting[] = [];
  #running = 0;

  add(calls: Waiting[]): void {
    this.#calls.push(...calls);
    this.#calls.sort((a, b) => Number(b.cause === 'user') - Number(a.cause === 'user'));
    while (this.#running < AT_ONCE && this.#calls.length > 0) void this.#runNext();
  }

  async #runNext(): Promise<void> {
    const call = this.#calls.shift();
    if (!call || call.isOver) return;
    const twins = this.#calls.filter(({ key }) => key && key === call.key);
    this.#calls = this.#calls.filter((other) => !twins.includes(other));
    this.#running++;
    const replayed = call
      .replay((copy) => {
        for (const twin of twins.splice(0)) if (!twin.isOver) twin.adopt?.(copy() as never);
      })
      // If it was aborted or failed, the next twin has its turn.
      .then(() => this.add(twins));
    await Promise.race([replayed, new Promise((go) => setTimeout(go, LONGEST_TURN))]);
    this.#running--;
    this.add([]);
  }
}

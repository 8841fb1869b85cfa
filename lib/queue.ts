import { HttpError } from './errors/http-error';
import { countsOf, type QueueCounts } from './metrics';

/** Runs a few calls at a time, in order. A call that finds too many waiting is a 503. */
export class Queue {
  private readonly waiting = new Set<() => void>();
  private readonly counts: QueueCounts;
  private running = 0;

  constructor(
    private readonly name: string,
    private readonly places: number,
    private readonly maxWaiting: number,
  ) {
    this.counts = countsOf(name);
  }

  /** @param onWait Is given the function that takes the call out of the queue, and so fails it. */
  async run<Result>(
    work: () => Promise<Result>,
    onWait?: (leave: () => void) => void,
  ): Promise<Result> {
    if (this.running < this.places) this.count(1);
    else await this.turn(onWait);
    try {
      return await work();
    } finally {
      const [next] = this.waiting;
      if (next) next();
      else this.count(-1);
    }
  }

  private turn(onWait?: (leave: () => void) => void): Promise<void> {
    const { name, waiting, counts } = this;
    if (waiting.size >= this.maxWaiting)
      throw HttpError.serviceUnavailable(`Too many calls wait for ${name}`);
    return new Promise((resolve, reject) => {
      function leave(then: () => void): void {
        if (waiting.delete(start)) counts.waiting--;
        then();
      }
      const start = (): void => leave(resolve);
      waiting.add(start);
      counts.waiting++;
      onWait?.(() => leave(() => reject(new Error(`It was still waiting for ${name}`))));
    });
  }

  private count(change: number): void {
    this.running += change;
    this.counts.running += change;
  }
}

import { finished } from 'node:stream';
import type { Request, Response } from 'express';
import { isRecord } from '../../lib/values';
import { beforeEnd } from '../request/response';

type Rendered = (error: Error | null, html: string) => void;

/**
 * Notices that an exception handler answers by itself. `headersSent` is not enough: a view, a file
 * and a stream write only after the handler has returned.
 */
export class OwnAnswer {
  private isWriting = false;
  private viewsPending = 0;
  private settle: (failure?: { error: unknown }) => void = () => undefined;
  private readonly outcome = new Promise<{ error: unknown } | undefined>((resolve) => {
    this.settle = resolve;
  });

  constructor(
    req: Request,
    private readonly res: Response,
  ) {
    // Express reports a missing file here. Its own `next` leads to a page that shows the stack.
    req.next = (error: unknown) => {
      this.fail(error);
    };
    res.once('pipe', () => (this.isWriting = true));
    beforeEnd(res, 'notice', (end, args) => {
      this.isWriting = true;
      end(...args);
    });
    this.watchFiles();
    this.watchViews();
  }

  get hasBegun(): boolean {
    return this.isWriting || this.viewsPending > 0 || this.res.headersSent;
  }

  /** Resolves when the response is over. Rejects if its view or file could not be sent. */
  async completion(): Promise<void> {
    finished(this.res, () => {
      this.settle();
    });
    const failure = await this.outcome;
    if (failure) throw failure.error;
  }

  private fail(error: unknown): void {
    this.isWriting = true;
    this.settle({ error });
  }

  /** `res.download` calls `res.sendFile` too. */
  private watchFiles(): void {
    const sendFile = this.res.sendFile.bind(this.res) as (...args: unknown[]) => void;
    this.res.sendFile = (...args: unknown[]) => {
      this.isWriting = true;
      sendFile(...args);
    };
  }

  private watchViews(): void {
    const { res } = this;
    const render = res.render.bind(res);
    const send: Rendered = (error, html) => {
      if (error) this.fail(error);
      // A handler that throws after `res.render` has got its 500 by now.
      else if (!res.headersSent) res.send(html);
    };
    res.render = (view: string, ...rest: unknown[]) => {
      const callback = rest.find((each): each is Rendered => typeof each === 'function') ?? send;
      this.viewsPending++;
      render(view, rest.find(isRecord) ?? {}, (error, html) => {
        this.viewsPending--;
        callback(error, html);
      });
    };
  }
}

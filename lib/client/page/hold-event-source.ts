import type { Gate } from './gate';
import { isOwnOrigin, urlOf } from './origins';

const CONNECTING = 0;
const CLOSED = 2;

/**
 * A refused `EventSource` closes for good and cannot be opened again. After the login a second one
 * takes over, and its events are passed to the listeners of the first.
 *
 * @param loginUrlFor Asks why a stream was refused, which `EventSource` does not tell.
 */
export function holdEventSource(
  gate: Gate,
  loginUrlFor: (url: string) => Promise<string | null | undefined>,
): void {
  const Native = EventSource;
  const stateOf = (source: EventSource): number =>
    Reflect.get(Native.prototype, 'readyState', source);

  window.EventSource = class extends Native {
    #source: EventSource = this;
    #isWaiting = false;
    #lastEventId = '';
    #withdraw: (() => void) | undefined;
    readonly #types = new Set<string>();

    constructor(...args: ConstructorParameters<typeof EventSource>) {
      super(...args);
      for (const type of ['open', 'message', 'error']) this.#follow(type);
    }

    override get readyState(): number {
      return this.#isWaiting ? CONNECTING : stateOf(this.#source);
    }

    override addEventListener(...args: [type: string, ...rest: unknown[]]): void {
      // An earlier wrapper's constructor may call this before our fields exist.
      if (#types in this) this.#follow(args[0]);
      Reflect.apply(super.addEventListener.bind(this), undefined, args);
    }

    override close(): void {
      this.#isWaiting = false;
      this.#withdraw?.();
      Native.prototype.close.call(this.#source);
    }

    #follow(type: string): void {
      this.#types.add(type);
      Native.prototype.addEventListener.call(this.#source, type, this.#onEvent);
    }

    readonly #onEvent = (event: Event): void => {
      // Those that we pass on come through here too.
      if (!event.isTrusted) return;
      const isMessage = event instanceof MessageEvent;
      if (isMessage) this.#lastEventId = event.lastEventId || this.#lastEventId;
      if (stateOf(this.#source) === CLOSED && !isMessage && isOwnOrigin(this.url)) {
        event.stopImmediatePropagation();
        void this.#wait();
      } else if (this.#source !== this) {
        this.dispatchEvent(new (isMessage ? MessageEvent : Event)(event.type, event));
      }
    };

    async #wait(): Promise<void> {
      const hold = gate.ticket(false);
      const replay = (): Promise<void> => Promise.resolve().then(() => this.#reconnect());
      this.#isWaiting = true;
      const loginUrl = await loginUrlFor(this.url);
      if (this.readyState === CLOSED) return;
      if (loginUrl) this.#withdraw = hold({ staysHeld: true, replay }, loginUrl, 'page');
      else this.#isWaiting = false;
      this.dispatchEvent(new Event('error'));
    }

    #reconnect(): void {
      const url = urlOf(this.url);
      // A new EventSource cannot send the header, so the server turns this into it.
      if (this.#lastEventId)
        url.search += `${url.search && '&'}gatehouse-last-event-id=${encodeURIComponent(this.#lastEventId)}`;
      this.#source = new Native(url.href, { withCredentials: this.withCredentials });
      this.#isWaiting = false;
      for (const type of this.#types) this.#follow(type);
    }
  };
}

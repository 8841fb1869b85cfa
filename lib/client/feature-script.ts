/** Gives the parsed answer. A refusal throws a `WebServiceException`. */
export type Post = (url: string, body?: object, signal?: AbortSignal) => Promise<unknown>;

export interface OverlayCalls {
  /** To a path under the auth routes. */
  readonly post: (path: string, body?: object) => Promise<unknown>;
  /** Posts to the route that logs in. The overlay then asks for a second factor, or finishes the held calls. */
  readonly logIn: (path: string, fields: object) => Promise<unknown>;
}

/** What a feature's browser code may export. */
export interface FeatureScript {
  /** Runs on each of our pages that shows a section of the feature. */
  readonly onPage?: (page: HTMLElement, post: Post) => void;
  /** With `false`, the overlay leaves the button out. */
  readonly isAvailable?: () => boolean;
  /** Runs when the button is pressed. The overlay shows the text that an error names in its `textName`. */
  readonly logIn?: (overlay: OverlayCalls) => Promise<unknown>;
}

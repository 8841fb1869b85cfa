// How the caller wants its login handed over. It is asked for at the first step, and holds through the later ones.
import type { Request } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { callerKindOf } from '../../lib/http/caller';
import { fieldOf } from '../../lib/http/fields';
import type { Issuer } from '../../lib/tokens/issuer';
import { requestSlot } from '../request/state';

export interface App {
  readonly link: string;
  readonly challenge: string;
  readonly state?: string;
}

export interface Delivery {
  readonly mode?: 'session' | 'tokens';
  /** A phone app's login ends at its link, with a code for whoever can answer the PKCE challenge. */
  readonly app?: App;
}

const resumed = requestSlot<Delivery>();

/** For a later step of a login. */
export const resumeDelivery = (req: Request, delivery: Delivery | undefined): void =>
  resumed.set(req, delivery);

export function deliveryOf(req: Request): Delivery {
  const sent = fieldOf(req.body, 'mode');
  return { ...((sent === 'session' || sent === 'tokens') && { mode: sent }), ...resumed.get(req) };
}

/** Throws for a mode that cannot be honoured. */
export function modeOf(req: Request, { tokens }: { tokens: Issuer | undefined }): Delivery['mode'] {
  const { mode, app } = deliveryOf(req);
  if (app) return 'tokens';
  if (mode !== 'tokens') return mode;
  if (!tokens) throw refuseTokens('This site issues no tokens');
  if (tokens.usesCookies) throw refuseTokens('This site keeps its tokens in cookies');
  if (callerKindOf(req.headers) === 'navigation')
    throw refuseTokens('A form cannot be given tokens');
  return mode;
}

export const refuseTokens = (why: string): HttpError =>
  HttpError.badRequest(`${why}, so "mode" cannot be "tokens"`, { errorCode: 'ModeNotOffered' });

/** The app's link with the outcome, and with the `state` that the app has sent. */
export const urlFor = ({ link, state }: App, outcome: Record<string, string>): string =>
  `${link}?${String(new URLSearchParams({ ...outcome, ...(state !== undefined && { state }) }))}`;

// Only our own tables need it. The name is spelt out in `require`, where a bundler can see it.
import type * as Kysely from 'kysely';
import { needPeers, peerNotLoaded } from '../peers';
import { once } from '../values';

export const kysely = once(() => {
  needPeers('A SQL database', ['kysely']);
  try {
    return require('kysely') as typeof Kysely;
  } catch (cause) {
    throw peerNotLoaded('kysely', cause);
  }
});

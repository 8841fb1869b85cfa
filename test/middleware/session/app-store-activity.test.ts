import { MemoryStore } from 'express-session';
import { appStoreTests } from '../../support/app-store-contract';

describe('with an express-session store', () => appStoreTests(() => new MemoryStore()));

// Metrics for OpenTelemetry. Without its API, or without an SDK, each call here returns at once.
// No label holds anything that a user typed.
import type * as OpenTelemetry from '@opentelemetry/api';
import { once } from './values';

/** The name is spelt out in `require`, where a bundler can see it. */
export const openTelemetry = once(() => {
  try {
    const api = require('@opentelemetry/api') as typeof OpenTelemetry;
    // Before 1.3 it has no metrics.
    return Object.hasOwn(api, 'createNoopMeter') ? api : undefined;
  } catch {
    return undefined;
  }
});

export interface QueueCounts {
  running: number;
  waiting: number;
}

interface Instruments {
  readonly logins: OpenTelemetry.Counter;
  readonly duration: OpenTelemetry.Histogram;
  readonly failures: OpenTelemetry.Counter;
}

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5];
const queues = new Map<string, QueueCounts>();
let provider: OpenTelemetry.MeterProvider | undefined;
let made: Instruments | undefined;

/** An app may start its SDK after our setup, and a meter from before that would record nothing. */
function instruments(): Instruments | undefined {
  const api = openTelemetry();
  const present = api?.metrics.getMeterProvider();
  if (!api || present === provider) return made;
  provider = present;
  const meter = api.metrics.getMeter('express-gatehouse');
  if (meter === api.createNoopMeter()) return (made = undefined);
  for (const state of ['running', 'waiting'] as const)
    meter
      .createObservableGauge(`gatehouse.queue.${state}`, { description: `Calls that are ${state}` })
      .addCallback((gauge) => {
        for (const [queue, counts] of queues) gauge.observe(counts[state], { queue });
      });
  return (made = {
    logins: meter.createCounter('gatehouse.logins', { description: 'Login attempts' }),
    failures: meter.createCounter('gatehouse.store.failures', {
      description: 'Store calls that failed',
    }),
    duration: meter.createHistogram('gatehouse.store.duration', {
      description: 'How long store calls take',
      unit: 's',
      advice: { explicitBucketBoundaries: SECONDS },
    }),
  });
}

/** `error` is for a password or a passkey that could not be checked. */
export function countLogin(
  outcome: 'success' | 'failure' | 'lockout' | 'error',
  method: string,
): void {
  instruments()?.logins.add(1, { outcome, method });
}

/** @param store A `StoreKind`, or `accounts` for our tables, or `users` for the app's. */
export function measured<Answer>(
  store: string,
  operation: string,
  call: () => Promise<Answer>,
): Promise<Answer> {
  const meters = instruments();
  if (!meters) return call();
  const [start, labels] = [performance.now(), { store, operation }];
  return call()
    .catch((error: unknown) => {
      meters.failures.add(1, labels);
      throw error;
    })
    .finally(() => meters.duration.record((performance.now() - start) / 1000, labels));
}

/** Shared by all queues of that name. */
export function countsOf(queue: string): QueueCounts {
  const counts = queues.get(queue) ?? { running: 0, waiting: 0 };
  queues.set(queue, counts);
  return counts;
}

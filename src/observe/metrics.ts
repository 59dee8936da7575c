import type { Metric, Registry } from 'prom-client';
import type { Trace } from '../lib/trace.js';

const BUCKETS_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

type Labels = Record<string, string | number>;

export interface Sample {
  value: number;
  labels?: Labels;
  metricName?: string;
}

interface Family {
  name: string;
  type: 'counter' | 'gauge' | 'histogram';
  help: string;
  read(): Sample[] | Promise<Sample[]>;
}

/** The requests of one action on one platform. */
interface Tally {
  /** By status, and by Postern's error code. */
  answers: Map<number | string, Sample>;
  buckets: number[];
  seconds: number;
}

/**
 * Counts in plain numbers, and has prom-client write them out when they are asked for. Every label comes from a route
 * table or a fixed list. None is an account, a caller or a path.
 */
export class Metrics {
  readonly #tallies = new Map<string, Map<string, Tally>>();
  readonly #receipts = new Map<string, Sample>();
  readonly #families: Family[] = [];
  #registry: Promise<Registry> | undefined;

  constructor() {
    this.#add('counter', 'postern_requests_total', 'Requests answered.', () =>
      this.#all().flatMap(({ answers }) => [...answers.values()]),
    );
    this.#add('histogram', 'postern_request_duration_seconds', 'Time until the answer started.', () =>
      this.#durations(),
    );
    this.#add('counter', 'postern_receipts_total', 'Receipts answered, by their state then.', () => [
      ...this.#receipts.values(),
    ]);
    this.gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    this.gauge('nodejs_heap_size_used_bytes', 'Heap in use.', () => process.memoryUsage().heapUsed);
    this.gauge('process_start_time_seconds', 'When the process started.', () => performance.timeOrigin / 1000);
  }

  gauge(name: string, help: string, read: () => number | Sample[] | Promise<Sample[]>): void {
    this.#add('gauge', name, help, async () => {
      const value = await read();
      return typeof value === 'number' ? [{ value }] : value;
    });
  }

  count({ platform = 'none', action = 'none', error, state }: Trace, status: number, ms: number): void {
    const tally = this.#tallies.get(platform)?.get(action) ?? this.#open(platform, action);
    const answers = tally.answers.get(error ?? status);
    if (answers) answers.value += 1;
    else tally.answers.set(error ?? status, { value: 1, labels: { platform, action, status, error: error ?? '' } });
    let bucket = 0;
    while (ms / 1000 > (BUCKETS_SECONDS[bucket] ?? Infinity)) bucket++;
    tally.buckets[bucket] = (tally.buckets[bucket] ?? 0) + 1;
    tally.seconds += ms / 1000;
    if (state === undefined) return;
    const key = `${platform} ${state}`;
    this.#receipts.set(key, { value: (this.#receipts.get(key)?.value ?? 0) + 1, labels: { platform, state } });
  }

  async render(): Promise<{ type: string; text: string }> {
    const registry = await (this.#registry ??= import('prom-client').then(({ Registry }) => new Registry()));
    registry.clear();
    for (const family of this.#families) {
      const values = (await family.read()).map((sample) => ({ labels: {}, ...sample }));
      // A registry asks a metric for nothing but its name and this.
      registry.registerMetric({ name: family.name, get: () => ({ ...family, values }) } as unknown as Metric);
    }
    return { type: registry.contentType, text: await registry.metrics() };
  }

  #add(type: Family['type'], name: string, help: string, read: Family['read']): void {
    this.#families.push({ name, type, help, read });
  }

  #open(platform: string, action: string): Tally {
    const tally = { answers: new Map(), buckets: [...BUCKETS_SECONDS, Infinity].map(() => 0), seconds: 0 };
    this.#tallies.set(platform, (this.#tallies.get(platform) ?? new Map<string, Tally>()).set(action, tally));
    return tally;
  }

  #all() {
    return [...this.#tallies].flatMap(([platform, byAction]) =>
      [...byAction].map(([action, tally]) => ({ ...tally, labels: { platform, action } })),
    );
  }

  #durations(): Sample[] {
    const name = 'postern_request_duration_seconds';
    return this.#all().flatMap(({ buckets, seconds, labels }) => {
      let total = 0;
      const steps = buckets.map((count, index) => ({
        metricName: `${name}_bucket`,
        labels: { ...labels, le: BUCKETS_SECONDS[index] ?? '+Inf' },
        value: (total += count),
      }));
      const sum = { metricName: `${name}_sum`, labels, value: seconds };
      return [...steps, sum, { metricName: `${name}_count`, labels, value: total }];
    });
  }
}

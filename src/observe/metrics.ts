import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Account } from '../accounts/account.js';
import { accountStateOf } from '../accounts/status.js';
import type { Trace } from '../lib/index.js';

const BUCKETS_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

/** Every label comes from a route table or a fixed list. None is an account, a caller or a path. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #requests = new Counter(
    this.#options('postern_requests_total', 'Requests answered.', 'platform', 'action', 'status', 'error'),
  );
  readonly #durations = new Histogram({
    ...this.#options('postern_request_duration_seconds', 'Time until the answer started.', 'platform', 'action'),
    buckets: BUCKETS_SECONDS,
  });
  readonly #receipts = new Counter(
    this.#options('postern_receipts_total', 'Receipts answered, by their state then.', 'platform', 'state'),
  );

  constructor(accounts: () => Account[]) {
    this.#watchAccounts(accounts);
    this.gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    this.gauge('nodejs_heap_size_used_bytes', 'Heap in use.', () => process.memoryUsage().heapUsed);
    this.gauge('process_start_time_seconds', 'When the process started.', () => performance.timeOrigin / 1000);
  }

  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({ ...this.#options(name, help), collect: () => gauge.set(read()) });
  }

  /** A platform's own word for what is wrong could be anything, so it is not used as a label. */
  #watchAccounts(list: () => Account[]): void {
    const help = 'Accounts, by whether they are ready, connecting or in trouble.';
    const gauge: Gauge = new Gauge({
      ...this.#options('postern_accounts', help, 'platform', 'state'),
      collect() {
        gauge.reset();
        for (const account of list()) {
          const state = ['ready', 'connecting'].find((known) => known === accountStateOf(account)) ?? 'trouble';
          gauge.inc({ platform: account.record.platform, state });
        }
      },
    });
  }

  count({ platform = 'none', action = 'none', error = '', receipt }: Trace, status: number, ms: number): void {
    this.#requests.inc({ platform, action, status, error });
    this.#durations.observe({ platform, action }, ms / 1000);
    if (receipt) this.#receipts.inc({ platform, state: receipt.state });
  }

  async render(): Promise<{ type: string; text: string }> {
    return { type: this.#registry.contentType, text: await this.#registry.metrics() };
  }

  #options(name: string, help: string, ...labelNames: string[]) {
    return { name, help, labelNames, registers: [this.#registry] };
  }
}

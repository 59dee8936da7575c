import { Refusal, singleFlight } from '../../lib/index.js';
import { bytesOf, isUnsent, type QueuedRequest, type Receipt, type Receipts } from '../../receipts/index.js';

/** The operator's commands end writes from another process, so a full outbox is counted anew, at most this often. */
const RECOUNT_MS = 2000;

/** Keeps the bodies of all queued and held writes together within `outbox.maxBytes`. */
export class OutboxSpace {
  /** By receipt id. Absent while it has to be read from the store. */
  #stored: Map<string, number> | undefined;
  /** Those that are on their way there. */
  readonly #reserved = new Map<string, number>();
  #countedAt = -Infinity;

  constructor(
    private readonly receipts: Receipts,
    private readonly maxBytes: number,
  ) {
    const follow = (receipt: Receipt) => {
      if (!isUnsent(receipt)) this.#stored?.delete(receipt.id);
      else if (!this.#stored?.has(receipt.id) && !this.#reserved.has(receipt.id)) this.#stored = undefined;
    };
    receipts.on('stored', follow).on('storedElsewhere', follow);
  }

  /** Runs `store`, unless the write does not fit. */
  async take(id: string, request: QueuedRequest, store: () => Promise<void>): Promise<void> {
    const bytes = bytesOf(request);
    if (bytes > this.maxBytes) throw tooLarge(bytes, this.maxBytes);
    let stored = this.#stored ?? (await this.#count());
    const fits = () => {
      const sizes = new Map([...stored, ...this.#reserved, [id, bytes]]);
      return [...sizes.values()].reduce((sum, size) => sum + size) <= this.maxBytes;
    };
    if (!fits() && performance.now() - this.#countedAt >= RECOUNT_MS) stored = await this.#count();
    if (!fits()) throw full(this.maxBytes);

    this.#reserved.set(id, bytes);
    try {
      await store();
      this.#stored?.set(id, bytes);
    } finally {
      this.#reserved.delete(id);
    }
  }

  readonly #count = singleFlight(async () => {
    const all = (state: 'queued' | 'held') => this.receipts.waiting(`state:${state}`, '', Number.MAX_SAFE_INTEGER);
    const waiting = [...(await all('held')), ...(await all('queued'))];
    this.#countedAt = performance.now();
    return (this.#stored = new Map(waiting.map(({ receipt, bytes }) => [receipt.id, bytes])));
  });
}

const full = (maxBytes: number) =>
  new Refusal(
    'OUTBOX_FULL',
    `The outbox is full: it holds ${maxBytes} bytes of bodies at most. This write was neither stored nor sent.`,
    'Wait for some to go out, or cancel some: GET /_postern/receipts?state=queued.',
  );

const tooLarge = (bytes: number, maxBytes: number) =>
  new Refusal(
    'TOO_LARGE',
    `The body has ${bytes} bytes, and the outbox holds ${maxBytes}. It was neither stored nor sent.`,
    'Send it when it need not wait, or ask the operator to raise outbox.maxBytes.',
  );

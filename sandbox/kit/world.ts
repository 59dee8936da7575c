import { Faults } from './faults.js';

/** A piece of content that a platform has stored. Tests compare receipts with these. */
export interface Item {
  kind: string;
  id: string;
  author: string;
  /** The main text, as stored. */
  text: string;
  /** On the platform's clock. */
  visibleAt: number;
}

/** A request that a well-behaved client would not have sent. */
export interface Violation {
  kind: 'auth' | 'limit' | 'window' | 'stale' | 'content';
  detail: string;
  at: number;
}

/** What every simulated platform has: a clock, faults, the content it holds and the rules it saw broken. */
export class World {
  readonly faults = new Faults();
  readonly items: Item[] = [];
  readonly violations: Violation[] = [];

  constructor(private readonly clock: () => number) {}

  /** The platform's own time in epoch milliseconds, skew included. */
  now(): number {
    return this.clock() + (this.faults.peek('skew')?.ms ?? 0);
  }

  violation(kind: Violation['kind'], detail: string): void {
    this.violations.push({ kind, detail, at: this.now() });
  }

  /**
   * Passes new content through the content faults. Returns what is to be stored, or nothing when the platform
   * loses it. Either way the caller answers as if all had gone well, with the text that it was given.
   */
  publish(draft: Omit<Item, 'visibleAt'>): Item | undefined {
    if (this.faults.take('lose')) return undefined;
    const late = this.faults.take('late');
    const item = {
      ...draft,
      text: this.faults.take('alter') ? `${draft.text.slice(0, draft.text.length >> 1)}[cut]` : draft.text,
      visibleAt: late ? this.now() + (late.ms ?? 1000) : -Infinity,
    };
    this.items.push(item);
    return item;
  }

  visible(item: Item): boolean {
    return this.now() >= item.visibleAt;
  }
}

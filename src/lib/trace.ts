import { randomBytes } from 'node:crypto';

const RUN = randomBytes(4).toString('hex');
let count = 0;

export const newRequestId = (): string => `req_${RUN}${(count++).toString(36).padStart(4, '0')}`;

/** Milliseconds to two places. */
export const rounded = (ms: number): number => Math.round(ms * 100) / 100;

/** What one request was, and where its time went. */
export class Trace {
  readonly startedAt = performance.now();
  /** All that comes before the send: the checks, a login, the wait for a slot, the journal. */
  gate = 0;
  upstream = 0;
  readback = 0;
  platform: string | undefined;
  account: string | undefined;
  /** The route's action, or else its kind. */
  action: string | undefined;
  error: string | undefined;
  receipt: { id: string; state: string } | undefined;
  /** It comes every few seconds from a monitor, and is logged only if it fails. */
  isRoutine = false;
  isReported = false;
  #lapAt = this.startedAt;

  /** Puts the time since the last lap down to this part. */
  lap(part: 'gate' | 'upstream' | 'readback'): void {
    const now = performance.now();
    this[part] += now - this.#lapAt;
    this.#lapAt = now;
  }

  /** https://www.w3.org/TR/server-timing/ */
  serverTiming(): string {
    const sent = `gate;dur=${rounded(this.gate)}, upstream;dur=${rounded(this.upstream)}`;
    return this.readback > 0 ? `${sent}, readback;dur=${rounded(this.readback)}` : sent;
  }
}

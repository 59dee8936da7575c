import { closeSync, fstatSync, openSync, readSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { iso, makePrivateFolder, reason, type Clock, type JsonObject, type Log } from '../lib/index.js';
import type { Receipt } from '../receipts/index.js';
import { redactJson } from '../vault/redact.js';
import { Secrets } from '../vault/secrets.js';
import { auditFiles, type Trail } from './files.js';

interface Attempt {
  platform: string;
  account: string;
  caller?: string | undefined;
  method?: string;
  path?: string | undefined;
  title?: string | undefined;
  /** What the caller was answered. */
  status?: number;
  error?: string | undefined;
  decision?: 'approved' | 'denied';
  replayed?: true | undefined;
  receipt?: Receipt | undefined;
}

/** The JSONL trails, a file for each UTC day. Each line starts with PublishGuard's fields, so its readers still work. */
export class Audit {
  readonly #open = new Map<Trail, { day: string; file: number }>();
  #failing = false;

  constructor(
    private readonly folder: string,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly secrets = new Secrets(),
  ) {}

  attempt(attempt: Attempt): void {
    const { receipt } = attempt;
    const now = this.clock.now();

    const line = {
      platform: attempt.platform,
      url: receipt?.url ?? null,
      post_id: receipt?.post_id ?? null,
      timestamp: now / 1000,
      time_human: iso(now),
      verified: receipt?.published ?? false,
      title: attempt.title ?? null,
      error: attempt.error ?? null,
      account: attempt.account,
      caller: attempt.caller,
      decision: attempt.decision,
      method: attempt.method,
      path: attempt.path,
      status: attempt.status,
      replayed: attempt.replayed,
      state: receipt?.state,
      receipt: receipt?.id,
    };
    this.#append('posts', line);
  }

  /** `wasSeen` is whether this very check saw it. A receipt stays published through one that could not be made. */
  check(receipt: Receipt, wasSeen: boolean): void {
    this.#append('verify', {
      platform: receipt.platform,
      url: receipt.url ?? null,
      verified: wasSeen,
      status_code: receipt.upstream_status ?? null,
      diagnosis: receipt.diagnosis ?? 'It was read back as sent.',
      checked_at: iso(this.clock.now()),
      account: receipt.account,
      post_id: receipt.post_id,
      state: receipt.state,
      receipt: receipt.id,
    });
  }

  /** A check of a page that Postern did not publish. */
  page(line: {
    platform: string | null;
    url: string;
    verified: boolean;
    status_code: number | null;
    diagnosis: string;
  }) {
    this.#append('verify', { ...line, checked_at: iso(this.clock.now()) });
  }

  /** Deletes the files of the days that ended more than `days` ago. */
  prune(days: number): void {
    const oldest = iso(this.clock.now() - days * 86_400_000).slice(0, 10);
    for (const { path, day } of auditFiles(this.folder)) if (day < oldest) rmSync(path, { force: true });
  }

  /** A line that cannot be written is reported in the log, and does not cost the agent its answer. */
  #append(trail: Trail, line: JsonObject): void {
    try {
      writeFileSync(this.#file(trail), `${JSON.stringify(redactJson(line, this.secrets))}\n`);
      this.#failing = false;
    } catch (error) {
      if (!this.#failing) this.log.error(`Cannot write the audit trail in ${this.folder}: ${reason(error)}.`);
      this.#failing = true;
      this.close();
    }
  }

  close(): void {
    for (const { file } of this.#open.values()) closeSync(file);
    this.#open.clear();
  }

  #file(trail: Trail): number {
    const day = iso(this.clock.now()).slice(0, 10);
    const open = this.#open.get(trail);
    if (open?.day === day) return open.file;
    if (open) this.close();
    makePrivateFolder(this.folder);
    const file = openSync(join(this.folder, `${trail}_${day}.jsonl`), 'a+', 0o600);
    this.#open.set(trail, { day, file });
    // A line that a crash tore must not swallow the next one.
    const [{ size }, last] = [fstatSync(file), Buffer.alloc(1)];
    if (size > 0 && readSync(file, last, 0, 1, size - 1) === 1 && last[0] !== 0x0a) writeSync(file, '\n');
    return file;
  }
}

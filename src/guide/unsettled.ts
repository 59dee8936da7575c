import type { Caller } from '../access/callers.js';
import { DAY_MS, parseJson, stringAt, type Clock } from '../lib/index.js';
import { bodyOf, ownedBy, type ReceiptFilter, type Receipts, type WriteRecord } from '../receipts/index.js';
import { redactText } from '../vault/redact.js';
import type { Secrets } from '../vault/secrets.js';
import type { Overview } from './shapes.js';

/** Those that need the agent come first. */
const OPEN_STATES = ['needs_action', 'unknown', 'pending', 'queued', 'held'] as const;
const TEXT_FIELDS = ['title', 'content', 'text', 'body', 'slug'];
const EXCERPT = /^[^]{0,32}/u;

/** The caller's latest writes whose fate is open, each with enough of its text to be known again. */
export async function unsettled(
  { receipts, secrets, clock }: { receipts: Receipts; secrets: Secrets; clock: Clock },
  caller: Caller,
  where: Omit<ReceiptFilter, 'limit'>,
  most: number,
): Promise<Pick<Overview, 'unsettled' | 'has_more_unsettled'>> {
  const lists = OPEN_STATES.map((state) => {
    // These two stay as they are once Postern has given up on them.
    const since = state === 'unknown' || state === 'pending' ? clock.now() - DAY_MS : undefined;
    return receipts.list(ownedBy(caller, { ...where, state, since, limit: most + 1 }));
  });
  const open = (await Promise.all(lists)).flat();
  const described = [];
  // One at a time, since each is loaded with its body.
  for (const { id, state, platform, account, action, send_at } of open.slice(0, most)) {
    const text = textOf(await receipts.get(id));
    const starts = text && EXCERPT.exec(redactText(text, secrets))?.[0];
    described.push({ id, state, platform, account, action, send_at, starts });
  }
  return { unsettled: described, has_more_unsettled: open.length > most };
}

function textOf({ journal, request }: Partial<WriteRecord> = {}): string | undefined {
  const sent = journal?.sent ?? (request && parseJson(bodyOf(request)));
  return TEXT_FIELDS.map((field) => stringAt(sent, field)).find(Boolean) ?? request?.url.replace(/^\/[^/]*/, '');
}

import { jsonAnswer, type Handler } from '../calls/index.js';
import type { Outbox } from '../delivery/outbox/outbox.js';
import { checkUniqueText } from '../delivery/unique-text.js';
import { iso } from '../lib/index.js';
import type { Fingerprints } from '../receipts/index.js';

const UNKNOWN_ROUTE = 'Postern has no rules for this route, so neither its path nor its body was checked. ';

/** Says when a valid request could go. It is a 202, since a 200 on a publish route would mean that it is published. */
export function dryRunHandler(outbox: Outbox, fingerprints: Fingerprints): Handler {
  return async (context) => {
    const { account, target, holdReason } = context;
    const { session, gate, clock } = account;
    await checkUniqueText(fingerprints, context);
    await Promise.all([session.load?.(), outbox.loaded]);

    // Only these two need the platform's word, and Postern would ask for it anyway.
    const isWindowUnknown = target.route.window !== undefined && !context.gateRequest().window;
    if (isWindowUnknown || session.accountState?.().suspended) await session.prepare?.(target.route);

    const now = clock.now();
    const gateRequest = context.gateRequest();
    const blocked = (await gate.snapshot(gateRequest)).blocked(gateRequest);
    const sendAt = Math.max(now, await gate.forecast(gateRequest, outbox.ahead(account, target.route)));
    const waitSeconds = Math.ceil((sendAt - clock.now()) / 1000);
    const verdict = {
      dry_run: true,
      valid: true,
      published: false,
      allowed_now: waitSeconds <= 0 && !holdReason,
      send_at: iso(sendAt),
      retry_after_seconds: Math.max(0, waitSeconds),
      blocked_by: holdReason ? 'approval' : blocked && (blocked.bucket ?? blocked.by),
      known_route: target.key !== undefined,
      hint: `Nothing was sent. ${target.key === undefined ? UNKNOWN_ROUTE : ''}Send it without the header Postern-Dry-Run.`,
    };
    return jsonAnswer(202, verdict, { 'postern-dry-run': 'true' });
  };
}

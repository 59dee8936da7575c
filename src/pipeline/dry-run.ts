import { jsonAnswer } from '../calls/answers.js';
import { checkUnique } from '../delivery/unique-text.js';
import { iso } from '../lib/clock.js';
import type { Answer, RequestContext, Services } from './types.js';

const UNKNOWN_ROUTE = 'Postern has no rules for this route, so neither its path nor its body was checked. ';

/** Says when a valid request could go. It is a 202, since a 200 on a publish route would mean that it is published. */
export async function dryRun(services: Services, job: RequestContext): Promise<Answer> {
  const { gate, outbox, clock } = services;
  const { account, target, task } = job;
  const { session } = account;
  const demand = () => account.gateRequest(target.route, { body: task.json, params: task.params });
  await checkUnique(services, job);
  await Promise.all([session.load?.(), outbox.loaded]);

  // Only these two need the platform's word, and Postern would ask for it anyway.
  const mustAsk =
    session.accountState?.().suspended === true || (target.route.window !== undefined && !demand().window);
  if (mustAsk) await session.prepare?.(target.route);

  const [now, blocked] = [clock.now(), (await gate.snapshot(demand())).blocked(demand())];
  const sendAt = Math.max(now, await gate.forecast(demand(), outbox.ahead(account, target.route)));
  const wait = Math.ceil((sendAt - clock.now()) / 1000);
  return jsonAnswer(
    202,
    {
      dry_run: true,
      valid: true,
      published: false,
      allowed_now: wait <= 0 && !job.heldBecause,
      send_at: iso(sendAt),
      retry_after_seconds: Math.max(0, wait),
      blocked_by: job.heldBecause ? 'approval' : blocked && (blocked.bucket ?? blocked.by),
      known_route: target.key !== undefined,
      hint: `Nothing was sent. ${target.key === undefined ? UNKNOWN_ROUTE : ''}Send it without the header Postern-Dry-Run.`,
    },
    { 'postern-dry-run': 'true' },
  );
}

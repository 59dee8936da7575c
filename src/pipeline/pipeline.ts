import type { Account } from '../accounts/account.js';
import { checkContent } from '../content/check.js';
import { Refusal } from '../errors.js';
import { within } from '../lib/clock.js';
import type { JsonObject } from '../lib/json.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import { isRead } from '../platforms/rows.js';
import type { Task } from '../platforms/types.js';
import type { Filed } from '../publishing/filed.js';
import { requestHeaders } from '../upstream/headers.js';
import { jsonAnswer } from './answers.js';
import { auditAttempt } from './attempt.js';
import { deliver, refuse } from './deliver.js';
import { dryRun } from './dry-run.js';
import { Entry } from './entry.js';
import { exchange, routeOf } from './exchange.js';
import { asRefusal } from './failures.js';
import { readPreferences } from './preferences.js';
import { storedAnswer } from './receipt-answer.js';
import { findTarget } from './target.js';
import type { Answer, Call, Job, Services } from './types.js';

/**
 * The one path of every proxied request. Abort `waiting` with a `Refusal` when the caller has gone. `parked` is the
 * request's record, if it comes from the outbox. Rejects with a `Refusal` if the call names no route.
 */
export async function handle(
  services: Services,
  call: Call,
  waiting: AbortController,
  parked?: Filed,
): Promise<Answer> {
  const { accounts, repeats, tasks, clock, log } = services;
  const target = findTarget(services.remotes, call);
  const { route, remote } = target;
  const preferences = readPreferences(call);
  const isWrite = !isRead(route) && !preferences.dryRun;
  const isRecorded = isWrite && (route.kind === 'publish' || preferences.idempotencyKey !== undefined);
  const entry = isRecorded || parked ? new Entry(services, target, parked) : undefined;
  const known: { account?: Account; json?: JsonObject | undefined } = {};

  async function forward(signal: AbortSignal): Promise<Answer> {
    const arrivedAt = clock.now();
    if (preferences.fault) throw preferences.fault;
    const account = (known.account = await accounts.find(remote, target.accountName));
    entry?.by(account);
    if (route.denied) {
      const message = `Postern does not forward this route: ${route.denied}. Nothing was sent.`;
      throw new Refusal(
        'POLICY_DENIED',
        message,
        'Ask the operator to do this. Postern already adds the auth for you.',
      );
    }

    const headers = requestHeaders(call.headers, remote.platform.authHeaders);
    const given = { method: call.method, path: target.path + target.query, headers, body: call.body };
    const { request, json = {} } = await checkContent(remote.platform, target, given, preferences.force);
    known.json = json;
    const task: Task = {
      ...{
        request,
        json,
        params: target.params,
        force: preferences.force,
        caller: call.caller,
        session: account.session,
      },
      base: `${call.base}/${target.accountName === undefined ? remote.platform.id : account.key}`,
      ask: (own) =>
        exchange(services.gate, account, {
          route: routeOf(account, own),
          request: own,
          patience: { until: clock.now() + DEFAULT_WAIT_MS },
        }),
    };
    const job: Job = { call, target, preferences, account, task, signal, arrivedAt };

    if (preferences.dryRun) return dryRun(services, job);
    if (route.answer) return jsonAnswer(200, await route.answer(task));
    // A refusal is on record before a twin that waits for this request looks.
    const send = () => deliver(services, job, entry).catch(refused);
    return entry && !parked ? repeats.once(job, entry, send) : send();
  }

  const refused = (error: unknown) => refuse(services, target, entry, asRefusal(error, target, log));
  const work = tasks.run(async (signal) => {
    const answer = await forward(signal).catch(refused);
    if (isWrite && !(parked && entry?.receipt.state === 'queued')) auditAttempt(services, call, target, known, answer);
    return answer;
  }, waiting);

  if (!entry || !route.answerWithinSeconds || preferences.waitMs !== undefined || parked) return work;
  return (await within(clock, route.answerWithinSeconds * 1000, work)) ?? storedAnswer(target, await entry.interim());
}

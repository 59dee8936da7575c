import { withoutToken } from '../access/token.js';
import type { Account } from '../accounts/account.js';
import { checkContent } from '../content/check.js';
import { refuseLeaks } from '../content/leaks.js';
import { within } from '../lib/clock.js';
import type { JsonObject } from '../lib/json.js';
import { isRead } from '../platforms/rows.js';
import type { Filed } from '../publishing/filed.js';
import { requestHeaders } from '../upstream/headers.js';
import { redactBytes } from '../vault/redact.js';
import { jsonAnswer } from './answers.js';
import { auditAttempt } from './attempt.js';
import { deliver, refuse } from './deliver.js';
import { dryRun } from './dry-run.js';
import { Entry } from './entry.js';
import { asRefusal } from './failures.js';
import { checkGrants, checkPolicy } from './permit.js';
import { readPreferences } from './preferences.js';
import { storedAnswer } from './receipt-answer.js';
import { signUpThroughProxy } from './sign-up.js';
import { findTarget } from './target.js';
import { taskFor } from './task.js';
import type { Answer, Call, Job, Services } from './types.js';

/**
 * The one path of every proxied request. Abort `waiting` with a `Refusal` when the caller has gone. `parked` is the
 * request's record, if it comes from the outbox. Rejects with a `Refusal` if the call names no route.
 */
export async function handle(
  services: Services,
  given: Call,
  waiting: AbortController,
  parked?: Filed,
): Promise<Answer> {
  const { accounts, callers, repeats, secrets, tasks, clock, log } = services;
  const call = { ...given, ...withoutToken(given.headers, given.url) };
  const target = findTarget(services.remotes, call);
  const { route, remote } = target;
  const preferences = readPreferences(call);
  const isWrite = !isRead(route) && !preferences.dryRun;
  const isRecorded =
    isWrite && !route.signsUp && (route.kind === 'publish' || preferences.idempotencyKey !== undefined);
  const entry = isRecorded || parked ? new Entry(services, target, call.caller, parked) : undefined;
  const known: { account?: Account; json?: JsonObject | undefined } = {};

  async function forward(signal: AbortSignal): Promise<Answer> {
    const arrivedAt = clock.now();
    if (preferences.fault) throw preferences.fault;
    if (parked?.parked) call.caller = await callers.named(parked.parked.caller, parked.parked.callerSince);
    checkGrants(call, target);
    const headers = requestHeaders(call.headers, remote.platform.authHeaders);
    const plain = { method: call.method, path: target.path + target.query, headers, body: call.body };
    if (route.signsUp) return signUpThroughProxy(services, call, target, plain, preferences);

    const account = (known.account = await accounts.find(remote, target.accountName, call.caller));
    entry?.by(account);
    checkPolicy(services, call, target, account.record.name);
    if (!route.answer) await refuseLeaks(plain, secrets);
    const { request, json = {} } = await checkContent(remote.platform, target, plain, preferences.force);
    known.json = json;
    const heldBecause = parked?.parked?.isApproved
      ? undefined
      : checkPolicy(services, call, target, account.record.name, json);
    const task = taskFor(services, { call, target, account, request, json, force: preferences.force });
    const job: Job = { call, target, preferences, account, task, signal, arrivedAt, heldBecause };

    if (preferences.dryRun) return dryRun(services, job);
    if (route.answer) return jsonAnswer(200, await route.answer(task));
    // A refusal is on record before a twin that waits for this request looks.
    const send = () => deliver(services, job, entry).catch(refused);
    return entry && !parked ? repeats.once(job, entry, send) : send();
  }

  async function refused(error: unknown): Promise<Answer> {
    const answer = await refuse(services, target, entry, asRefusal(error, target, log));
    // Its message may quote the request, or the platform.
    return Buffer.isBuffer(answer.body) ? { ...answer, body: redactBytes(answer.body, secrets) } : answer;
  }

  const work = tasks.run(async (signal) => {
    const answer = await forward(signal).catch(refused);
    if (isWrite && !(parked && entry?.receipt.state === 'queued')) auditAttempt(services, call, target, known, answer);
    return answer;
  }, waiting);

  if (!entry || !route.answerWithinSeconds || preferences.waitMs !== undefined || parked) return work;
  return (await within(clock, route.answerWithinSeconds * 1000, work)) ?? storedAnswer(target, await entry.interim());
}

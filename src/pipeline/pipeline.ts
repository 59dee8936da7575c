import type { Account } from '../accounts/account.js';
import { asRefusal } from '../accounts/failures.js';
import { jsonAnswer } from '../calls/answers.js';
import { readPreferences } from '../calls/preferences.js';
import { storedAnswer } from '../calls/record-answer.js';
import { findTarget } from '../calls/target.js';
import { checkContent, type Checked } from '../content/check.js';
import { mayLeak, refuseLeaks, screened } from '../content/leaks.js';
import type { UpstreamRequest } from '../kit/http.js';
import { isRead } from '../kit/route.js';
import { within } from '../lib/clock.js';
import type { JsonObject } from '../lib/json.js';
import type { Waiting } from '../lib/waiting.js';
import { requestHeaders } from '../upstream/headers.js';
import { redactBytes } from '../vault/redact.js';
import { auditAttempt } from './attempt.js';
import { deliver, refuse } from './deliver.js';
import { dryRun } from './dry-run.js';
import { Entry } from './entry.js';
import { mayPassOn } from './large-body.js';
import { checkGrants, checkPolicy } from './permit.js';
import { signUpThroughProxy } from './sign-up.js';
import { openStream } from './stream.js';
import { taskFor } from './task.js';
import type { AgentRequest, Answer, RequestContext, Services, Unparked } from './types.js';

/**
 * The one path of every proxied request. End `waiting` with a `Refusal` when the caller has gone. `parked` is the
 * request's record, if it comes from the outbox. Throws a `Refusal` if the call names no route.
 */
export function handle(services: Services, call: AgentRequest, waiting: Waiting, parked?: Unparked): Promise<Answer> {
  const { accounts, callers, repeats, secrets, streams, tasks, clock, log } = services;
  const target = findTarget(services.remotes, call);
  const { route, remote } = target;
  const preferences = readPreferences(call, remote.settings?.whenBlocked ?? services.config.whenBlocked);
  const isWrite = !isRead(route) && !preferences.dryRun;
  const isRecorded =
    isWrite && !route.isSignUp && (route.kind === 'publish' || preferences.idempotencyKey !== undefined);
  const entry = isRecorded || parked ? new Entry(services, target, call.caller, parked) : undefined;
  let account: Account | undefined;
  let json: JsonObject | undefined;

  async function forward(): Promise<Answer> {
    const arrivedAt = clock.now();
    if (preferences.fault) throw preferences.fault;
    if (entry?.parked) call.caller = await callers.named(entry.parked.caller, entry.parked.callerSince);
    checkGrants(call, target);
    const headers = requestHeaders(call.headers, remote.platform.authHeaders);
    const plain: UpstreamRequest = { method: call.method, path: target.path + target.query, headers, body: call.body };
    if (route.isSignUp) {
      plain.body ??= await call.largeBody?.whole();
      return signUpThroughProxy(services, call, target, plain, preferences);
    }

    account =
      accounts.atHand(remote, target.accountName, call.caller) ??
      (await accounts.find(remote, target.accountName, call.caller));
    entry?.by(account);
    let heldBecause = checkPolicy(services, call, target, account.record.name);
    if (call.largeBody && !heldBecause && mayPassOn(target, account, preferences))
      plain.upload = screened(call.largeBody, secrets);
    else if (call.largeBody) plain.body = call.body = await call.largeBody.whole();
    if (!route.answer && mayLeak(plain, secrets)) await refuseLeaks(plain, secrets);
    const checked: Checked =
      (plain.body ?? route.body)
        ? await checkContent(remote.platform, target, plain, preferences.force)
        : { request: plain };
    json = checked.json ?? {};
    if (typeof route.risk === 'function') heldBecause = checkPolicy(services, call, target, account.record.name, json);
    if (entry?.parked?.isApproved) heldBecause = undefined;
    const task = taskFor(services, { call, target, account, request: checked.request, json, force: preferences.force });
    const job: RequestContext = { call, target, preferences, account, task, waiting, arrivedAt, heldBecause };

    if (preferences.dryRun) return dryRun(services, job);
    if (route.answer) return jsonAnswer(200, await route.answer(task));
    if (route.kind === 'stream') return openStream(services, job);
    if (!entry || parked) return await deliver(services, job, entry);
    // A refusal is on record before a twin that waits for this request looks.
    return repeats.once(job, entry, () => deliver(services, job, entry).catch(refused));
  }

  async function refused(error: unknown): Promise<Answer> {
    call.trace?.lap('gate');
    const answer = await refuse(services, target, entry, asRefusal(error, target, log));
    // Its message may quote the request, or the platform.
    return Buffer.isBuffer(answer.body) ? { ...answer, body: redactBytes(answer.body, secrets) } : answer;
  }

  async function run(): Promise<Answer> {
    tasks.enter(waiting);
    try {
      let answer: Answer;
      try {
        answer = await forward();
      } catch (error) {
        answer = await refused(error);
      }
      if (account) streams.add(answer, call.caller, account);
      call.trace?.describe(target, account?.record.name, answer);
      if (isWrite && !(parked && entry?.receipt.state === 'queued'))
        auditAttempt(services, call, target, { account, json }, answer);
      return answer;
    } finally {
      if (entry) await entry.writer.finish();
      tasks.leave(waiting);
    }
  }

  if (!entry || !route.answerWithinSeconds || preferences.waitMs !== undefined || parked) return run();
  return within(clock, route.answerWithinSeconds * 1000, run()).then(
    async (answer) => answer ?? storedAnswer(target, await entry.interim()),
  );
}

import type { Account } from '../accounts/account.js';
import { DEFAULT_ACCOUNT } from '../accounts/records.js';
import { checkContent } from '../content/check.js';
import { Refusal } from '../errors.js';
import { stringAt, type JsonObject } from '../lib/json.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import { requestHeaders } from '../upstream/headers.js';
import { header } from '../upstream/types.js';
import { redactText } from '../vault/redact.js';
import { jsonAnswer, platformAnswer, refusalAnswer } from './answers.js';
import { exchange } from './exchange.js';
import { asRefusal } from './failures.js';
import { readPreferences } from './preferences.js';
import { Publication } from './publication.js';
import { findTarget, type Target } from './target.js';
import type { Answer, Call, Services } from './types.js';

/** What has been found out about a call so far. */
interface Job {
  call: Call;
  target: Target;
  publication: Publication | undefined;
  account?: Account;
  json?: JsonObject | undefined;
}

/** The one path of every proxied request. `signal` ends its waiting, but never a send or the record of one. */
export async function handle(services: Services, call: Call, signal: AbortSignal): Promise<Answer> {
  const target = findTarget(services.remotes, call);
  const { kind } = target.route;
  const job: Job = { call, target, publication: kind === 'publish' ? new Publication(services, target) : undefined };
  let answer: Answer;
  try {
    answer = await forward(services, job, signal);
  } catch (error) {
    const refusal = asRefusal(error, target, services.log);
    answer = (await job.publication?.end(refusal)) ?? refusalAnswer(refusal);
  }
  if (kind !== 'read' && kind !== 'stream') audit(services, job, answer);
  return answer;
}

async function forward({ accounts, gate, clock }: Services, job: Job, signal: AbortSignal): Promise<Answer> {
  const { call, target, publication } = job;
  const { remote, route } = target;
  const { waitMs, force } = readPreferences(call);
  const arrivedAt = clock.now();

  const account = (job.account = await accounts.find(remote, target.accountName));
  publication?.by(account);
  if (route.denied) {
    const message = `Postern does not forward this route: ${route.denied}. Nothing was sent.`;
    throw new Refusal('POLICY_DENIED', message, 'Ask the operator to do this. Postern already adds the auth for you.');
  }
  if (route.answer) return jsonAnswer(200, route.answer);

  const headers = requestHeaders(call.headers, remote.platform.authHeaders);
  const given = { method: call.method, path: target.path + target.query, headers, body: call.body };
  const { request, json } = await checkContent(remote.platform, target, given, force);
  job.json = json;

  const patience = { until: arrivedAt + (waitMs ?? DEFAULT_WAIT_MS), signal };
  const journal = publication && (() => publication.journal(json));
  const reply = await exchange(gate, account, { route, request, json, patience, journal });

  if (!publication) return platformAnswer(reply, call.method);
  return publication.conclude(reply, waitMs === undefined ? undefined : patience.until, signal);
}

function audit(services: Services, { call, target, account, json, publication }: Job, answer: Answer): void {
  const clean = (text: string) => redactText(text, account?.session.secrets() ?? []).slice(0, 300);
  const title = stringAt(json, 'title');
  services.audit.attempt({
    platform: target.remote.platform.id,
    account: account?.record.name ?? target.accountName ?? DEFAULT_ACCOUNT,
    method: call.method,
    path: clean(target.path),
    title: title && clean(title),
    status: answer.status,
    error: header(answer, 'postern-error') ?? (answer.status >= 300 ? `HTTP ${answer.status}` : undefined),
    receipt: publication?.receipt,
  });
}

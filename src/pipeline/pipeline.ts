// The path of every agent request, from the top down. A new step goes into one of these two lists:
// - into `createChecks`, if it only refuses a request or adds to its context, and must also hold for a queued write;
// - into `createPipeline`, if it answers a request, or needs the answer of the stages after it.
import type { PolicyRule } from '../access/policy.js';
import type { Accounts } from '../accounts/accounts.js';
import type { Handler, RequestCheck, RequestContext, Stage } from '../calls/context.js';
import type { Deduplicator } from '../delivery/deduplicator.js';
import type { HeldWrites } from '../delivery/held.js';
import {
  deduplicate,
  holdForApproval,
  openRecord,
  refuseRepeatedText,
  sendOrQueue,
  type SendParts,
} from '../delivery/stages.js';
import { isRead } from '../kit/route.js';
import type { Log } from '../lib/log.js';
import type { Secrets } from '../vault/secrets.js';
import { checkGrants, checkPolicy, findAccount, receiveLargeBody, screenForSecrets, validateBody } from './checks.js';
import { dryRun } from './dry-run.js';
import { signUp, type SignUpParts } from './sign-up.js';
import {
  answerInTime,
  answerLocally,
  answerRefusals,
  checkOwnHeaders,
  forwardRead,
  observe,
  runChecks,
  trackAsTask,
  type ObserveParts,
} from './stages.js';
import { openStream, type StreamParts } from './stream.js';

/** Run for a live request, and again before each send from the outbox. */
export const createChecks = ({ accounts, policy, secrets }: CheckParts): RequestCheck[] => [
  checkGrants,
  findAccount(accounts),
  checkPolicy(policy),
  receiveLargeBody(secrets),
  screenForSecrets(secrets),
  validateBody,
  checkPolicy(policy), // Again, since a route's risk can depend on the body.
];

export function createPipeline(parts: PipelineParts): Handler {
  const { checks, openWrite, secrets, clock, log } = parts;
  const stages: Stage[] = [
    openRecord(openWrite),
    answerInTime(clock),
    trackAsTask(parts.tasks),
    observe(parts),
    answerRefusals(secrets, log),
    checkOwnHeaders,
    when(isSignUp, signUp(parts)),
    runChecks(checks),
    when(isDryRun, dryRun(parts)),
    answerLocally,
    when(isStream, openStream(parts)),
    when(isPlainRead, forwardRead),
    // Only writes get this far.
    deduplicate(parts.deduplicator),
    answerRefusals(secrets, log), // Again, so that a refusal is on record before a waiting duplicate looks.
    refuseRepeatedText(parts),
    holdForApproval(parts.held, openWrite),
  ];
  return stages.reduceRight<Handler>((next, stage) => (context) => stage(context, next), sendOrQueue(parts));
}

/** A stage that has `handler` answer one kind of request, and passes the others on. */
const when =
  (applies: (context: RequestContext) => boolean | undefined, handler: Handler): Stage =>
  (context, next) =>
    applies(context) ? handler(context) : next(context);

const isSignUp = ({ target }: RequestContext) => target.route.isSignUp;
const isDryRun = ({ preferences }: RequestContext) => preferences.dryRun;
const isStream = ({ target }: RequestContext) => target.route.kind === 'stream';
/** A read that the policy holds, such as a search by POST, goes on as a write does. */
const isPlainRead = ({ target, holdReason }: RequestContext) => isRead(target.route) && holdReason === undefined;

interface CheckParts {
  accounts: Accounts;
  policy: PolicyRule[];
  secrets: Secrets;
}

/** What the stages ask for. Each stage's own file says which of these it uses. */
type PipelineParts = { checks: RequestCheck[]; deduplicator: Deduplicator; held: HeldWrites; log: Log } & ObserveParts &
  SignUpParts &
  StreamParts &
  SendParts;

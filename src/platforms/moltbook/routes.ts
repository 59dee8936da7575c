import { sessionAs } from '../../kit/auth/session.js';
import type { Field, Problem, UniqueRule } from '../../kit/body.js';
import { succeeded } from '../../kit/http.js';
import {
  JSON_WRITE,
  rows,
  SIGN_UP,
  WRITE,
  type ComposedRequest,
  type Route,
  type RouteContext,
} from '../../kit/route.js';
import { Refusal } from '../../lib/errors.js';
import { at, parseJson, stringAt, type JsonObject } from '../../lib/json.js';
import { commentReadBack, postReadBack, submoltReadBack } from './read-back.js';
import { MoltbookSession } from './session.js';

const optional: Field = { type: 'string' };
const required: Field = { ...optional, required: true };

/** Each create may be answered with a challenge. */
const create = (action: string): Route => ({
  kind: 'publish',
  action,
  limits: [action],
  compose: async (task) => ({ after: await sessionAs(MoltbookSession, task).streak.begin() }),
});

/** How alike two texts must be is not known, so case and spacing are ignored. */
const notAgain = (noun: string, key: (body: JsonObject) => unknown[]): UniqueRule => ({
  key: (body) =>
    JSON.stringify(key(body))
      .toLowerCase()
      .replace(/(\\n|\s)+/g, ''),
  seconds: 7 * 86_400,
  isRisk: true,
  message: `This account has sent the same ${noun} within a week, and Moltbook has suspended agents for repeats.`,
  hint: 'Write something new.',
});

function needsSubmolt(body: JsonObject): Problem[] {
  if (body.submolt_name || body.submolt) return [];
  return [{ field: 'submolt_name', message: '"submolt_name" is missing', hint: 'Add one, such as "general".' }];
}

function recordAnswer(task: RouteContext): ComposedRequest {
  const code = stringAt(task.json, 'verification_code') ?? '';
  return {
    async after(outcome) {
      if (typeof outcome === 'boolean' || !(succeeded(outcome) || [400, 410].includes(outcome.status))) return;
      const isRight = succeeded(outcome) && at(parseJson(outcome.body), 'success') !== false;
      await sessionAs(MoltbookSession, task).streak.answered(code, isRight);
    },
  };
}

function notWhileNew({ session }: RouteContext): ComposedRequest {
  const wait = sessionAs(MoltbookSession, { session }).secondsUntilEstablished();
  if (wait <= 0) return {};
  const message = "Moltbook allows no direct messages in an agent's first 24 hours. Nothing was sent.";
  throw new Refusal('RATE_LIMITED', message, 'Send it again after that.', { retryAfterSeconds: wait });
}

export const routes: Record<string, Route> = {
  'POST /api/v1/posts': {
    ...create('post'),
    body: {
      fields: {
        title: { ...required, max: 300 },
        content: { ...optional, max: 40_000 },
        submolt_name: optional,
        submolt: optional,
        url: optional,
        type: { ...optional, oneOf: ['text', 'link', 'image'] },
      },
      check: needsSubmolt,
    },
    unique: [notAgain('post', ({ title, content, url }) => (content ? [content] : [title, url]))],
    readBack: postReadBack,
  },
  'POST /api/v1/posts/:id/comments': {
    ...create('comment'),
    body: { fields: { content: required, parent_id: optional } },
    unique: [notAgain('comment', ({ content }) => [content])],
    readBack: commentReadBack,
  },
  'POST /api/v1/submolts': { ...create('submolt'), body: { fields: { name: required } }, readBack: submoltReadBack },
  // There is one try, so an answer that could not be right is not let through.
  'POST /api/v1/verify': {
    kind: 'write',
    action: 'verify',
    body: {
      fields: {
        verification_code: required,
        answer: { ...required, pattern: { test: /^\s*-?\d+(\.\d+)?\s*$/, says: 'be only the number, as in "15.00"' } },
      },
    },
    settles: (body) => stringAt(body, 'verification_code'),
    compose: recordAnswer,
  },

  // Whether a second vote takes the first back is not known.
  ...rows(
    { kind: 'toggle', action: 'vote' },
    ...['posts/:id/upvote', 'posts/:id/downvote', 'comments/:id/upvote'].map((path) => `POST /api/v1/${path}`),
  ),
  ...rows(WRITE, 'POST|DELETE /api/v1/submolts/:name/subscribe', 'POST|DELETE /api/v1/agents/:name/follow'),
  'DELETE /api/v1/posts/:id': WRITE,
  'PATCH /api/v1/agents/me': JSON_WRITE,
  'POST /api/v1/agents/dm/*': { kind: 'write', compose: notWhileNew },
  'POST /api/v1/agents/register': SIGN_UP,
};

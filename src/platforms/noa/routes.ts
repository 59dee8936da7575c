import { PUBLIC_READ, rows, sessionAs, type ReadBackRule, type Route, type RouteContext } from '../../kit/index.js';
import { annotate } from './annotate.js';
import { BUSINESS_FIELDS, businessReadBack, CITIZEN_FIELDS, citizenReadBack, messageReadBack } from './read-back.js';
import { composeEvent, messageProblems, restoreTransactionIds } from './send.js';
import { NoaSession } from './session.js';

const CLIENT = '/_matrix/client/:version';
const MAX_POLL_MS = 300_000;

const update = (action: string, names: string[], readBack: ReadBackRule): Route => ({
  kind: 'publish',
  action,
  overwrites: true,
  body: { needsOne: true, fields: Object.fromEntries(names.map((name) => [name, { type: 'string' }])) },
  readBack,
});

const matrix = (route: Route): Route => ({ ...route, origin: 'matrix' });
const answerLocally = (answer: NonNullable<Route['answer']>): Route => ({ kind: 'read', answer });
const sessionOf = (context: RouteContext) => sessionAs(NoaSession, context);

export const routes: Record<string, Route> = {
  'PUT /api/citizen/:address': update('citizen', CITIZEN_FIELDS, citizenReadBack),
  'PUT /api/business/:address': update('business', BUSINESS_FIELDS, businessReadBack),
  ...rows(PUBLIC_READ, 'GET /api/list_citizen', 'GET /api/citizen/:address', 'GET /api/list_businesses'),

  [`PUT ${CLIENT}/rooms/:room/send/m.room.message/:txn`]: matrix({
    kind: 'publish',
    action: 'message',
    limits: ['send', 'room'],
    body: {
      fields: { msgtype: { type: 'string', required: true }, body: { type: 'string', required: true } },
      check: messageProblems,
    },
    compose: composeEvent,
    readBack: messageReadBack,
    // The homeserver knows it by its transaction id.
    isIdempotent: true,
  }),
  [`PUT ${CLIENT}/rooms/:room/redact/:event/:txn`]: matrix({
    kind: 'write',
    deletes: ({ event = '' }) => [{ action: 'message', id: event }],
  }),
  // Any other event shifts the window that messages sign, so it also waits for the room's one slot.
  [`PUT ${CLIENT}/rooms/:room/send/:type/:txn`]: matrix({
    kind: 'write',
    limits: ['send', 'room'],
    body: {},
    compose: composeEvent,
  }),
  [`POST ${CLIENT}/rooms/:room/send/*`]: matrix({
    kind: 'write',
    denied: 'a send without a transaction id is not signed. Use PUT',
  }),
  [`GET ${CLIENT}/rooms/:room/messages`]: matrix({ kind: 'read', rewrite: annotate }),
  [`GET ${CLIENT}/sync`]: matrix({
    kind: 'read',
    longPollMs: (query) => Math.min(Math.max(0, Number(query.get('timeout')) || 0), MAX_POLL_MS),
    rewrite: restoreTransactionIds,
  }),
  ...rows(matrix(PUBLIC_READ), 'GET /_matrix/client/versions', `GET ${CLIENT}/login`),

  // Postern answers the login steps itself, with placeholders, so that the platform's documented login still works.
  'POST /api/auth/challenge': answerLocally(() => ({ challenge: `Sign this message: ${'0'.repeat(64)}` })),
  'POST /api/auth/verify': answerLocally((context) => ({
    token: context.placeholder,
    address: sessionOf(context).address,
  })),
  'GET /api/credentials': answerLocally(async (context) => ({
    address: sessionOf(context).address,
    matrix_username: await sessionOf(context).userId(),
    matrix_url: context.base,
    matrix_password: context.placeholder,
    token: context.placeholder,
  })),
  [`POST ${CLIENT}/login`]: matrix(
    answerLocally(async (context) => ({
      access_token: context.placeholder,
      user_id: await sessionOf(context).userId(),
      device_id: sessionOf(context).deviceId,
    })),
  ),
  [`POST ${CLIENT}/refresh`]: matrix(answerLocally((context) => ({ access_token: context.placeholder }))),
  [`POST ${CLIENT}/logout`]: matrix(answerLocally(() => ({}))),
  ...rows(
    matrix({ kind: 'write', denied: "it would issue a credential, or change the account's own" }),
    ...['register', 'login/get_token', 'logout/all', 'delete_devices', 'user/:user/openid/request_token'].map(
      (path) => `POST ${CLIENT}/${path}`,
    ),
    `POST ${CLIENT}/account/*`,
    `DELETE ${CLIENT}/devices/:device`,
  ),

  'GET|OPTIONS /_matrix/*': matrix({ kind: 'read' }),
  'POST|PUT|PATCH|DELETE /_matrix/*': matrix({ kind: 'write', isCatchAll: true }),
};

import { sessionAs } from '../../kit/auth/session.js';
import type { ReadBackRule } from '../../kit/read-back/rule.js';
import { PUBLIC_READ, rows, type Route, type RouteContext } from '../../kit/route.js';
import { annotate } from './annotate.js';
import { BUSINESS_FIELDS, businessReadBack, CITIZEN_FIELDS, citizenReadBack, messageReadBack } from './read-back.js';
import { composeEvent, messageProblems, withCallersTransactions } from './send.js';
import { NoaSession } from './session.js';

const CLIENT = '/_matrix/client/:version';
const LONGEST_POLL_MS = 300_000;

const update = (action: string, names: string[], readBack: ReadBackRule): Route => ({
  kind: 'publish',
  action,
  overwrites: true,
  body: { needsOne: true, fields: Object.fromEntries(names.map((name) => [name, { type: 'string' }])) },
  readBack,
});

const matrix = (route: Route): Route => ({ ...route, origin: 'matrix' });
const answered = (answer: NonNullable<Route['answer']>): Route => ({ kind: 'read', answer });
const own = (task: RouteContext) => sessionAs(NoaSession, task);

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
  }),
  // Any other event moves the window that messages sign, so it takes its turn in the room too.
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
    longPollMs: (query) => Math.min(Math.max(0, Number(query.get('timeout')) || 0), LONGEST_POLL_MS),
    rewrite: withCallersTransactions,
  }),
  ...rows(matrix(PUBLIC_READ), 'GET /_matrix/client/versions', `GET ${CLIENT}/login`),

  // The platform's own login recipe goes on working, with placeholders.
  'POST /api/auth/challenge': answered(() => ({ challenge: `Sign this message: ${'0'.repeat(64)}` })),
  'POST /api/auth/verify': answered((task) => ({ token: task.placeholder, address: own(task).address })),
  'GET /api/credentials': answered(async (task) => ({
    address: own(task).address,
    matrix_username: await own(task).userId(),
    matrix_url: task.base,
    matrix_password: task.placeholder,
    token: task.placeholder,
  })),
  [`POST ${CLIENT}/login`]: matrix(
    answered(async (task) => ({
      access_token: task.placeholder,
      user_id: await own(task).userId(),
      device_id: own(task).deviceId,
    })),
  ),
  [`POST ${CLIENT}/refresh`]: matrix(answered((task) => ({ access_token: task.placeholder }))),
  [`POST ${CLIENT}/logout`]: matrix(answered(() => ({}))),
  ...rows(
    matrix({ kind: 'write', denied: "it would issue a credential, or change the account's own" }),
    ...['register', 'login/get_token', 'logout/all', 'delete_devices', 'user/:user/openid/request_token'].map(
      (path) => `POST ${CLIENT}/${path}`,
    ),
    `POST ${CLIENT}/account/*`,
    `DELETE ${CLIENT}/devices/:device`,
  ),

  'GET|OPTIONS /_matrix/*': matrix({ kind: 'read' }),
  'POST|PUT|PATCH|DELETE /_matrix/*': matrix({ kind: 'write' }),
};

import { z } from 'zod';
import { jsonRequest, succeeded } from '../kit/index.js';
import type { Log } from '../lib/index.js';
import { redactText } from '../vault/redact.js';
import type { Account } from './account.js';
import { asRefusal } from './failures.js';
import { sendOwnRequest } from './send.js';
import { accountStateOf } from './status.js';

export const loginCheckSchema = z.object({
  outcome: z.enum(['works', 'refused', 'suspended', 'unreachable', 'unchecked']),
  detail: z.string(),
  clock_offset_seconds: z.int().nullable().describe("The platform's clock minus the gateway's, if it has shown it"),
});
export type LoginCheck = z.infer<typeof loginCheckSchema>;

const BY_CODE: Record<string, LoginCheck['outcome']> = {
  AUTH_FAILED: 'refused',
  ACCOUNT_SUSPENDED: 'suspended',
  RATE_LIMITED: 'unchecked',
};

/** Makes one read that needs the account's credentials. It passes the gate as any other does. */
export async function checkLogin(account: Account, log: Log): Promise<LoginCheck> {
  const [outcome, detail] = await tryRead(account, log);
  const { clock } = account.remote;
  const now = account.clock.now();
  return {
    outcome,
    detail: redactText(detail, account.secrets()),
    clock_offset_seconds: clock.offset ? Math.round((clock.at(now) - now) / 1000) : null,
  };
}

async function tryRead(account: Account, log: Log): Promise<[LoginCheck['outcome'], string]> {
  const { remote, session } = account;
  const { name, loginCheck } = remote.platform;
  if (loginCheck === undefined) return ['unchecked', `No read of ${name} is known that needs a login.`];
  const request = jsonRequest('GET', loginCheck);
  const route = remote.matchOf(request).route;
  try {
    const reply = await sendOwnRequest(account, request);
    await session.load?.();
    if (session.accountState?.().suspended) return ['suspended', `${name} has marked it ${accountStateOf(account)}.`];
    if (succeeded(reply)) return ['works', `${name} took its login.`];
    const isRefused = reply.status === 401 || reply.status === 403;
    return [isRefused ? 'refused' : 'unchecked', `${name} answered ${reply.status} to GET ${loginCheck}.`];
  } catch (error) {
    const { code, message } = asRefusal(error, { remote, route }, log);
    return [BY_CODE[code] ?? 'unreachable', message.replace(' Nothing was sent.', '')];
  }
}

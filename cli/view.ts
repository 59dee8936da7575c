// What the commands that look can ask: of the running gateway, or else of the data folder.
import { z } from 'zod';
import { ANYONE } from '../src/access/callers.js';
import { Passes } from '../src/access/passes.js';
import { loginCheckSchema, type LoginCheck } from '../src/accounts/login-check.js';
import { statusSchema, type Status } from '../src/accounts/status.js';
import type { Config } from '../src/config/schema.js';
import { Gateway } from '../src/gateway.js';
import { overviewSchema, platformGuideSchema, type Overview, type PlatformGuide } from '../src/guide/shapes.js';
import { SetupError } from '../src/lib/errors.js';
import type { ReceiptState } from '../src/receipts/receipt.js';
import { generateKey } from '../src/vault/key.js';
import { withVault } from '../src/vault/open.js';
import { askAsOperator, askFor, findGateway, Refused, tokenHeader } from './client.js';
import { commandLog } from './log.js';
import { configFrom } from './platforms.js';
import { temporaryFolder } from './process.js';

export const MOST_COUNTED = 500;
const page = z.object({ receipts: z.array(z.unknown()) });

export interface View {
  /** Absent when no gateway runs. */
  url: string | undefined;
  status(): Promise<Status>;
  /** Up to `MOST_COUNTED`. */
  count(state: ReceiptState): Promise<number>;
  guide(address: string | undefined): Promise<Overview | PlatformGuide>;
  checkLogin(key: string): Promise<LoginCheck>;
}

export async function withView<T>(configFile: string | undefined, work: (view: View) => Promise<T>): Promise<T> {
  const config = configFile === undefined ? undefined : configFrom(configFile);
  const url = await findGateway();
  return url === undefined ? ofStored(config ?? configFrom(undefined), work) : work(ofRunning(url));
}

async function ofStored<T>(config: Config, work: (view: View) => Promise<T>): Promise<T> {
  // Looking must not create a vault, so where there is none it looks at an empty one.
  const hasVault = await withVault(process.env, () => Promise.resolve(true));
  const env = hasVault ? process.env : { POSTERN_HOME: temporaryFolder('postern-'), POSTERN_KEY: generateKey() };
  const gateway = await Gateway.open({ config, env, log: commandLog, isPassive: true });
  return work({
    url: undefined,
    status: () => gateway.status(ANYONE),
    count: async (state) => (await gateway.receipts(ANYONE, { state, limit: MOST_COUNTED })).length,
    guide: (address) => gateway.guide(ANYONE, `http://127.0.0.1:${config.server.port}`, address),
    checkLogin: (key) => gateway.checkLogin(key),
  }).finally(() => gateway.close());
}

function ofRunning(url: string): View {
  let issuing: Promise<{ pass: string } | undefined> | undefined;
  const issuePass = () =>
    (issuing ??= withVault(process.env, (store, vault) => new Passes(store, vault, store.clock).issue('look')));

  /** As the caller in POSTERN_TOKEN; else as anyone; else as the operator, if the vault is here. */
  async function ask<T>(schema: z.ZodType<T>, path: string, method = 'GET'): Promise<T> {
    const headers = method === 'GET' ? tokenHeader() : {};
    try {
      return await askFor(schema, `${url}/_postern/${path}`, { method, headers });
    } catch (error) {
      if (!(error instanceof Refused && error.code === 'CALLER_UNKNOWN')) throw error;
      if ('postern-token' in headers) throw new SetupError('The token in POSTERN_TOKEN is not known, or is revoked.');
      const issued = await issuePass().catch(() => undefined);
      if (!issued)
        throw new SetupError(
          'The gateway needs a caller token. Set POSTERN_TOKEN, or give this command the vault key.',
        );
      return askAsOperator(schema, `${url}/_postern/${path}`, issued.pass, method);
    }
  }
  const guideSchema = z.union([platformGuideSchema, overviewSchema]);
  return {
    url,
    status: () => ask(statusSchema, 'status'),
    count: async (state) => (await ask(page, `receipts?state=${state}&limit=${MOST_COUNTED}`)).receipts.length,
    guide: (address) => ask(guideSchema, address === undefined ? 'guide' : `guide/${encodeURIComponent(address)}`),
    checkLogin: (key) => ask(loginCheckSchema, `operator/logins/${key}`, 'POST'),
  };
}

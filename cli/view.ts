// What the commands that look can ask: of the running gateway, or else of the data folder.
import { z } from 'zod';
import { ANYONE } from '../src/access/callers.js';
import { Passes } from '../src/access/passes.js';
import { loginCheckSchema, type LoginCheck } from '../src/accounts/login-check.js';
import { statusSchema, type Status } from '../src/accounts/status.js';
import { Gateway } from '../src/gateway.js';
import { overviewSchema, platformGuideSchema, type Overview, type PlatformGuide } from '../src/guide/shapes.js';
import { withVault } from '../src/store/open.js';
import { generateKey } from '../src/vault/key.js';
import { askFor, findGateway, Refused, tokenHeader } from './client.js';
import { commandLog } from './log.js';
import { configFrom } from './platforms.js';
import { temporaryFolder } from './process.js';

export interface View {
  /** Absent when no gateway runs. */
  url: string | undefined;
  status(): Promise<Status>;
  guide(address: string | undefined): Promise<Overview | PlatformGuide>;
  checkLogin(key: string): Promise<LoginCheck>;
}

export async function withView<T>(configFile: string | undefined, work: (view: View) => Promise<T>): Promise<T> {
  const url = await findGateway();
  if (url !== undefined) return work(ofRunning(url));

  const config = configFrom(configFile);
  // Looking must not create a vault, so where there is none it looks at an empty one.
  const hasVault = await withVault(process.env, () => Promise.resolve(true));
  const env = hasVault ? process.env : { POSTERN_HOME: temporaryFolder('postern-'), POSTERN_KEY: generateKey() };
  const gateway = await Gateway.open({ config, env, log: commandLog, isPassive: true });
  return work({
    url,
    status: () => gateway.status(ANYONE),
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
      const mayPass = error instanceof Refused && error.code === 'CALLER_UNKNOWN' && !('postern-token' in headers);
      const issued = mayPass ? await issuePass().catch(() => undefined) : undefined;
      if (issued)
        return askFor(schema, `${url}/_postern/${path}`, { method, headers: { 'postern-operator': issued.pass } });
      throw mayPass
        ? new Refused(
            'The gateway needs a caller token. Set POSTERN_TOKEN, or give this command the vault key.',
            error.code,
          )
        : error;
    }
  }
  const guideSchema = z.union([platformGuideSchema, overviewSchema]);
  return {
    url,
    status: () => ask(statusSchema, 'status'),
    guide: (address) => ask(guideSchema, address === undefined ? 'guide' : `guide/${encodeURIComponent(address)}`),
    checkLogin: (key) => ask(loginCheckSchema, `operator/logins/${key}`, 'POST'),
  };
}

import { accountKey, DEFAULT_ACCOUNT } from '../src/accounts/records.js';
import { Registrar } from '../src/accounts/registrar.js';
import { Remote } from '../src/accounts/remote.js';
import { succeeded } from '../src/kit/http.js';
import { systemClock } from '../src/lib/clock.js';
import { SetupError } from '../src/lib/errors.js';
import { Client } from '../src/upstream/client.js';
import { proxyFrom } from '../src/upstream/proxy.js';
import { inVault } from '../src/vault/open.js';
import { Secrets } from '../src/vault/secrets.js';
import { findPlatform, pathHint, readConfig } from './support/config.js';
import { printOutcome, sanitize } from './support/print.js';
import { programName } from './support/process.js';
import { withProgress } from './support/progress.js';
import { promptSecret } from './support/prompt.js';

export interface RegisterOptions {
  account?: string;
  name?: string;
  description?: string;
  tweet?: string;
  json?: boolean;
  config?: string;
}

export async function register(
  id: string,
  { account = DEFAULT_ACCOUNT, name, description, tweet, json, config: file }: RegisterOptions,
) {
  const config = readConfig(file);
  const { platform, settings } = findPlatform(config, id);
  const { signUp } = platform;
  if (!signUp)
    throw new SetupError(`Postern cannot create a ${platform.name} account. Create one there, and import it.`);
  const asked = signUp.asks && { [signUp.asks]: (await promptSecret(`Paste the ${signUp.asks}`)).trim() };
  if (asked && Object.values(asked).includes(''))
    throw new SetupError(`It needs the ${signUp.asks ?? ''}, on standard input.`);

  // The platform's reply may hold the only copy of the key.
  const holdOn = () => console.error('Waiting for the platform, so that no key is lost.');
  process.once('SIGINT', holdOn);
  const [client, secrets] = [
    new Client(systemClock, config.server.maxReplyBytes, proxyFrom(process.env)),
    new Secrets(),
  ];
  secrets.addRecent(Object.values(asked || {}));
  const registering = inVault(process.env, (store, vault) =>
    new Registrar(store, vault, secrets, store.clock).register(new Remote(platform, settings, client), account, {
      name,
      description,
      tweet_url: tweet,
      ...asked,
    }),
  ).finally(() => client.close());
  const { reply, fields, isFinished } = await withProgress(`Registering with ${platform.name}`, registering);

  if (!succeeded(reply))
    throw new SetupError(sanitize(`${platform.name} answered ${reply.status}: ${reply.body.toString('utf8', 0, 500)}`));
  const key = accountKey(platform.id, account.toLowerCase());
  const next = signUp.next?.(fields, `${programName()} register ${platform.id} --account ${account}`) ?? [];
  const lines = [
    isFinished ? `Registered ${key}. ${pathHint(key)}` : `${key} is not finished yet.`,
    ...next.map(sanitize),
    ...(isFinished
      ? [`Its keys exist only in the vault. Back them up with: ${programName()} accounts export <file>`]
      : []),
  ];
  printOutcome(
    json,
    { platform: platform.id, account: account.toLowerCase(), finished: isFinished, next },
    lines.join('\n'),
  );
}

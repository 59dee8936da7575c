import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { Passes, type PassKind } from '../src/access/passes.js';
import { iso } from '../src/lib/clock.js';
import { dataFolder, type Env } from '../src/lib/env.js';
import { SetupError } from '../src/lib/errors.js';
import { createPrivateFile } from '../src/lib/files.js';
import { withVault } from '../src/vault/open.js';
import { findGateway, NoGatewayError, requestAsOperator } from './gateway/client.js';
import { printOutcome } from './support/print.js';

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };

async function issue(env: Env, kind: PassKind): Promise<{ pass: string; until: number }> {
  const issued = await withVault(env, (store, vault) => new Passes(store, vault, store.clock).issue(kind));
  if (issued) return issued;
  throw new SetupError(`There is no vault in ${dataFolder(env)}. Run this with the gateway's POSTERN_HOME and key.`);
}

/** The code is in the fragment, which a browser sends to no server and no log. */
export async function signInLink(env: Env, base: string): Promise<{ url: string; expires_at: string }> {
  const { pass, until } = await issue(env, 'link');
  return { url: `${base}/_postern/#sign-in=${pass}`, expires_at: iso(until) };
}

export async function open({ url, print, json }: { url?: string; print?: boolean; json?: boolean }): Promise<void> {
  const base = url ?? (await findGateway());
  if (base === undefined) throw new NoGatewayError();
  const link = await signInLink(process.env, base);
  // A link from another vault than the gateway's would be dead.
  if (url === undefined)
    await requestAsOperator(z.unknown(), `${base}/_postern/receipts?limit=1`, (await issue(process.env, 'look')).pass);
  printOutcome(json, link, link.url);
  if (json) return;
  console.error('This link signs you in to the dashboard. It works once, within 2 minutes.');
  if (!print && process.stdout.isTTY) openInBrowser(link.url);
}

/** Any user of the machine can read a command's arguments, so the browser is given a private file that leads on. */
function openInBrowser(url: string): void {
  const page = join(dataFolder(process.env), 'open.html');
  rmSync(page, { force: true });
  createPrivateFile(
    page,
    `<!doctype html><meta http-equiv="refresh" content="0;url=${url}"><a href="${url}">Postern</a>\n`,
  );
  spawn(OPENERS[process.platform] ?? 'xdg-open', [pathToFileURL(page).href], { stdio: 'ignore', detached: true })
    // Without a browser, the printed link serves.
    .on('error', () => undefined)
    .unref();
}

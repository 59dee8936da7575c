import { parseJson, stringAt } from '../src/lib/json.js';

/** A cookie would also go to every other port of this host. Storage belongs to the origin alone. */
const STORED = 'postern-pass';

export class Refused extends Error {
  constructor(
    message: string,
    readonly isUnknown: boolean,
  ) {
    super(message);
  }
}

export const isSignedIn = (): boolean => localStorage.getItem(STORED) !== null;

/** Asks the gateway that served this page, whose answers have the types that the page was built with. */
export async function ask<T>(method: string, path: string, pass = localStorage.getItem(STORED)): Promise<T> {
  const headers: Record<string, string> = pass === null ? {} : { 'postern-operator': pass };
  const reply = await fetch(path, { method, headers, cache: 'no-store', signal: AbortSignal.timeout(15_000) });
  const json = parseJson(await reply.text());
  if (reply.ok) return json as T;
  if (reply.status === 401 && pass === localStorage.getItem(STORED)) localStorage.removeItem(STORED);
  const words = ['error.message', 'error.hint'].map((field) => stringAt(json, field) ?? '');
  throw new Refused(words.join(' ').trim() || `The gateway answered ${reply.status}.`, reply.status === 401);
}

/** Trades the code of a one-time link for a pass, and takes it out of the address bar and the history. */
export async function signInByLink(): Promise<void> {
  const code = /^#sign-in=([\w-]+)$/.exec(location.hash)?.[1];
  if (code === undefined) return;
  history.replaceState(null, '', location.pathname);
  localStorage.setItem(STORED, (await ask<{ pass: string }>('POST', 'operator/session', code)).pass);
}

export async function signOut(): Promise<void> {
  await ask('DELETE', 'operator/session');
  localStorage.removeItem(STORED);
}

import { Refusal } from '../errors.js';
import { suggest } from '../lib/nearest.js';
import type { Remote } from '../platforms/remote.js';
import { badPath, type PathMatch } from '../platforms/route-table.js';
import type { Call } from './types.js';

/** Where a call is meant to go. */
export interface Target extends PathMatch {
  remote: Remote;
  accountName: string | undefined;
  /** The path on the platform's own host, untouched. */
  path: string;
  /** With its "?", or empty. */
  query: string;
}

const ADDRESS = /^\/+([^/?]*)([^?]*)(.*)$/s;

export function findTarget(
  remotes: ReadonlyMap<string, Remote>,
  { method, url }: Pick<Call, 'method' | 'url'>,
): Target {
  const [, head, rest = '', query = ''] = ADDRESS.exec(url) ?? [];
  if (head === undefined) throw badPath('does not start with "/". Postern is a base URL, not an HTTP_PROXY');
  if (url.includes('#')) throw badPath('has a "#" that is not encoded as %23');
  const [id = '', ...names] = remotes.has(head) ? [head] : head.toLowerCase().split(/@|%40/);
  const remote = remotes.get(id);
  if (!remote) {
    throw new Refusal(
      'UNKNOWN_PLATFORM',
      `Postern knows no platform "${id.slice(0, 64)}". Nothing was sent.`,
      `Start the path with the platform's id, then add the path as on its own host. ${suggest(id, [...remotes.keys()])}`,
    );
  }
  const path = rest || '/';
  const accountName = names.length > 0 ? names.join('@').slice(0, 100) : undefined;
  const { key, route, params, segments } = remote.routes.match(method, path);
  return { remote, accountName, path, query, key, route, params, segments };
}

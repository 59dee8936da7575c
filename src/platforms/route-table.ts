import { Refusal } from '../errors.js';
import { READ, WRITE } from './rows.js';
import type { Params, Route } from './types.js';

export interface Match {
  /** The row's key. Absent for a route that the table does not know. */
  key?: string;
  route: Route;
  /** Decoded, in their own letter case. */
  params: Params;
}

export interface PathMatch extends Match {
  /** The normalised path: decoded, in lower case, with no empty segments. */
  segments: string[];
}

interface Row {
  key: string;
  route: Route;
  parts: string[];
}

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

/** Finds a request's row whichever way its path is spelt: encoded, in other letter case, or with extra slashes. */
export class RouteTable {
  /** By method and number of segments. */
  readonly #rows = new Map<string, Row[]>();
  /** Rows that end in `/*`, by method. They are tried last. */
  readonly #rests = new Map<string, Row[]>();

  constructor(routes: Record<string, Route>) {
    for (const [key, route] of Object.entries(routes)) {
      const [methods = '', path = ''] = key.split(' ');
      const parts = path.split('/').flatMap((part) => (part.startsWith(':') ? part : part.toLowerCase() || []));
      for (const method of methods.split('|')) {
        const [rows, group] = parts.at(-1) === '*' ? [this.#rests, method] : [this.#rows, `${method} ${parts.length}`];
        rows.set(group, [...(rows.get(group) ?? []), { key, route, parts }]);
      }
    }
    // A literal wins over a parameter, so that `/listings/mine` is not taken for `/listings/:id`.
    const shape = ({ parts }: Row) => parts.map((part) => Number(part.startsWith(':'))).join('');
    for (const group of this.#rows.values()) group.sort((a, b) => shape(a).localeCompare(shape(b)));
  }

  /** `path` is still encoded, and has no query. */
  match(method: string, path: string): PathMatch {
    const segments = path.split('/').filter(Boolean).map(decode);
    // Servers differ on whether an encoded slash or a backslash divides segments, so both readings are tried.
    const pieces = segments.flatMap((segment) => segment.split(/[/\\]/)).filter(Boolean);
    if (pieces.some((piece) => /^\.\.?(;|$)/.test(piece))) throw badPath('has a dot segment');
    const verb = method === 'HEAD' ? 'GET' : method;
    const plain = pieces.map(bare).filter(Boolean);
    const exact = this.#find(this.#rows.get(`${verb} ${segments.length}`), segments);
    const loose = this.#find(this.#rows.get(`${verb} ${plain.length}`), plain);
    // Where the readings differ, a parameter must not hide the route that the plainer one names.
    const known = (loose && loose.key !== exact?.key ? loose : exact) ?? this.#find(this.#rests.get(verb), plain);
    const match = known ?? { route: SAFE_METHODS.includes(method) ? READ : WRITE, params: {} };
    return { ...match, segments: plain.map((segment) => segment.toLowerCase()) };
  }

  #find(rows: Row[] | undefined, segments: string[]): Match | undefined {
    const folded = segments.map((segment) => segment.toLowerCase());
    const row = rows?.find(({ parts }) => parts.every((part, index) => /^[:*]/.test(part) || part === folded[index]));
    if (!row) return undefined;
    const params: Record<string, string> = {};
    row.parts.forEach((part, index) => {
      if (part.startsWith(':')) params[part.slice(1)] = segments[index] ?? '';
    });
    return { key: row.key, route: row.route, params };
  }
}

/** Without the `;parameters` and outer spaces that some servers ignore. */
const bare = (segment: string) => segment.replace(/;.*/s, '').trim();

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badEncoding();
  }
}

export const badEncoding = (): Refusal => badPath('has a "%" that is not followed by valid UTF-8 in hex');

export function badPath(fault: string): Refusal {
  const hint = "Write the path as the platform's documentation does, with special characters percent-encoded.";
  return new Refusal('BAD_REQUEST', `The path ${fault}. Nothing was sent.`, hint);
}

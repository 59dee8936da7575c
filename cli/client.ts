// A command's requests to a running gateway.
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { buffer } from 'node:stream/consumers';
import type { z } from 'zod';
import { setting } from '../src/lib/env.js';
import { errorCode, reason, SetupError } from '../src/lib/errors.js';
import { parseJson, stringAt } from '../src/lib/json.js';
import { lastAddress } from './address.js';
import { Exit, EXIT } from './exit.js';
import { ownCommand } from './process.js';

const HEALTH_MS = 5000;

export class NoGateway extends Exit {
  constructor(message = `No gateway is running. Start one with: ${ownCommand()} serve`) {
    super(message, EXIT.noGateway);
  }
}

/** So nothing was sent. */
export class NotListening extends NoGateway {}

export interface Asking {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  signal?: AbortSignal;
}

export interface Answered {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** Unlike `fetch`, it waits as long as the gateway holds the request. Rejects with `NoGateway`. */
export async function send(url: string, { method, headers, body, signal }: Asking = {}): Promise<Answered> {
  try {
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = url.startsWith('https:') ? httpsRequest : httpRequest;
      request(url, { method, headers, signal, agent: false }, resolve).on('error', reject).end(body);
    });
    return { status: reply.statusCode ?? 0, headers: reply.headers, body: await buffer(reply) };
  } catch (error) {
    const why = errorCode(error) === 'ABORT_ERR' ? 'it took too long' : reason(error);
    if (errorCode(error) === 'ECONNREFUSED') throw new NotListening(`No gateway is running at ${new URL(url).origin}.`);
    throw new NoGateway(`No answer came from the gateway at ${new URL(url).origin}: ${why}.`);
  }
}

export function tokenHeader(): Record<string, string> {
  const token = setting(process.env, 'POSTERN_TOKEN')?.trim();
  if (token !== undefined && !/^[ -~]+$/.test(token)) throw new SetupError('POSTERN_TOKEN is not a caller token.');
  return token === undefined ? {} : { 'postern-token': token };
}

/** The base URL in `POSTERN_URL`, else that of the gateway on this data folder, if one runs. */
export async function findGateway(): Promise<string | undefined> {
  const health = (base: string) => send(`${base}/_postern/health`, { signal: AbortSignal.timeout(HEALTH_MS) });
  const given = setting(process.env, 'POSTERN_URL')?.replace(/\/+$/, '');
  if (given !== undefined) {
    if (!/^https?:\/\/[^/?#]+$/.test(given) || !URL.canParse(given))
      throw new SetupError('POSTERN_URL is not an origin such as http://127.0.0.1:7676.');
    const reply = await health(given);
    if (reply.headers['postern-error']) throw refusalIn(reply);
    if (!reply.headers['postern-request-id'])
      throw new NoGateway(`What answers at POSTERN_URL, ${given}, is not Postern.`);
    return given;
  }
  const last = lastAddress();
  const reply = last && (await health(last.url).catch(() => undefined));
  // Another gateway, with other accounts, may have taken the port since.
  return last && reply?.headers['postern-instance'] === last.instance ? last.url : undefined;
}

/** Asks one of Postern's own routes. Throws its refusal as a `SetupError`. */
export async function askFor<T>(schema: z.ZodType<T>, url: string, asking: Asking): Promise<T> {
  const reply = await send(url, { ...asking, headers: { accept: 'application/json', ...asking.headers } });
  if (reply.status !== 200) throw refusalIn(reply);
  const { data, error } = schema.safeParse(parseJson(reply.body));
  if (error)
    throw new SetupError('The gateway gave an answer that this version cannot read. Restart it, if it is older.');
  return data;
}

export function askAsOperator<T>(schema: z.ZodType<T>, url: string, pass: string, method = 'GET'): Promise<T> {
  return askFor(schema, url, { method, headers: { 'postern-operator': pass } }).catch((error: unknown) => {
    if (!(error instanceof Refused && error.code === 'CALLER_UNKNOWN')) throw error;
    throw new SetupError(
      `The gateway at ${new URL(url).origin} has another vault. Run this with its POSTERN_HOME or POSTERN_STORE, and its key.`,
    );
  });
}

export class Refused extends SetupError {
  constructor(
    message: string,
    readonly code: string | undefined,
  ) {
    super(message);
  }
}

export function refusalIn({ status, body }: Answered): Refused {
  const field = (name: string) => stringAt(parseJson(body), `error.${name}`);
  return new Refused(
    `${field('message') ?? `The gateway answered ${status}.`} ${field('hint') ?? ''}`.trim(),
    field('code'),
  );
}

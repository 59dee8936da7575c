// A command's requests to a running gateway.
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { buffer } from 'node:stream/consumers';
import type { z } from 'zod';
import { isSandboxHome, outsideSandbox } from '../../src/config/sandbox.js';
import { dataFolder, setting } from '../../src/lib/env.js';
import { errorCode, reason, SetupError } from '../../src/lib/errors.js';
import { parseJson, stringAt } from '../../src/lib/json.js';
import { EXIT, ExitError } from '../support/exit.js';
import { programName } from '../support/process.js';
import { readAddressFile } from './address.js';

const HEALTH_TIMEOUT_MS = 5000;

export class NoGatewayError extends ExitError {
  constructor(message = `No gateway is running. Start one with: ${programName()} serve`) {
    super(message, EXIT.noGateway);
  }
}

/** Nothing listens at the address, so the request was certainly not sent. */
export class ConnectionRefusedError extends NoGatewayError {}

/** An error response from the gateway, with its error code. */
class GatewayError extends SetupError {
  constructor(
    message: string,
    readonly code: string | undefined,
  ) {
    super(message);
  }
}

export const isCallerUnknown = (error: unknown): boolean =>
  error instanceof GatewayError && error.code === 'CALLER_UNKNOWN';

interface RequestOptions {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  signal?: AbortSignal;
}

interface GatewayResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** Unlike `fetch`, this has no timeout: the gateway may hold a request for long. Rejects with `NoGatewayError`. */
export async function send(
  url: string,
  { method, headers, body, signal }: RequestOptions = {},
): Promise<GatewayResponse> {
  try {
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = url.startsWith('https:') ? httpsRequest : httpRequest;
      request(url, { method, headers, signal, agent: false }, resolve).on('error', reject).end(body);
    });
    return { status: reply.statusCode ?? 0, headers: reply.headers, body: await buffer(reply) };
  } catch (error) {
    const why = errorCode(error) === 'ABORT_ERR' ? 'it took too long' : reason(error);
    if (errorCode(error) === 'ECONNREFUSED')
      throw new ConnectionRefusedError(`No gateway is running at ${new URL(url).origin}.`);
    throw new NoGatewayError(`No answer came from the gateway at ${new URL(url).origin}: ${why}.`);
  }
}

export function tokenHeader(): Record<string, string> {
  const token = setting(process.env, 'POSTERN_TOKEN')?.trim();
  if (token !== undefined && !/^[ -~]+$/.test(token)) throw new SetupError('POSTERN_TOKEN is not a caller token.');
  return token === undefined ? {} : { 'postern-token': token };
}

const checkHealth = (base: string) =>
  send(`${base}/_postern/health`, { signal: AbortSignal.timeout(HEALTH_TIMEOUT_MS) });

/** The base URL in `POSTERN_URL`, else that of the gateway on this data folder, if one runs. */
export async function findGateway(): Promise<string | undefined> {
  const given = setting(process.env, 'POSTERN_URL')?.replace(/\/+$/, '');
  if (given !== undefined) {
    if (!/^https?:\/\/[^/?#]+$/.test(given) || !URL.canParse(given))
      throw new SetupError('POSTERN_URL is not an origin such as http://127.0.0.1:7676.');
    const reply = await checkHealth(given);
    if (reply.headers['postern-error']) throw errorFromResponse(reply);
    if (!reply.headers['postern-request-id'])
      throw new NoGatewayError(`What answers at POSTERN_URL, ${given}, is not Postern.`);
    if (isSandboxHome(dataFolder(process.env)) && !isGatewayAt(readAddressFile(), reply))
      throw outsideSandbox('POSTERN_URL');
    return given;
  }
  const address = readAddressFile();
  if (!address) return undefined;
  const reply = await checkHealth(address.url).catch(() => undefined);
  // Another gateway, with other accounts, may have taken the port since the file was written.
  return isGatewayAt(address, reply) ? address.url : undefined;
}

const isGatewayAt = (address: { instance: string } | undefined, health: GatewayResponse | undefined) =>
  address !== undefined && health?.headers['postern-instance'] === address.instance;

/** Requests one of Postern's own routes and parses the JSON. Throws a `GatewayError` for any status but 200. */
export async function requestJson<T>(schema: z.ZodType<T>, url: string, options: RequestOptions): Promise<T> {
  const reply = await send(url, { ...options, headers: { accept: 'application/json', ...options.headers } });
  if (reply.status !== 200) throw errorFromResponse(reply);
  const { data, error } = schema.safeParse(parseJson(reply.body));
  if (error)
    throw new SetupError('The gateway gave an answer that this version cannot read. Restart it, if it is older.');
  return data;
}

export function requestAsOperator<T>(schema: z.ZodType<T>, url: string, pass: string, method = 'GET'): Promise<T> {
  return requestJson(schema, url, { method, headers: { 'postern-operator': pass } }).catch((error: unknown) => {
    if (!isCallerUnknown(error)) throw error;
    throw new SetupError(
      `The gateway at ${new URL(url).origin} has another vault. Run this with its POSTERN_HOME or POSTERN_STORE, and its key.`,
    );
  });
}

export function errorFromResponse({ status, body }: GatewayResponse): GatewayError {
  const field = (name: string) => stringAt(parseJson(body), `error.${name}`);
  return new GatewayError(
    `${field('message') ?? `The gateway answered ${status}.`} ${field('hint') ?? ''}`.trim(),
    field('code'),
  );
}

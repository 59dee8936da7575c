// MCP on standard input and output: each message is passed to the gateway's own endpoint.
import { randomUUID } from 'node:crypto';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import {
  ErrorCode,
  isJSONRPCRequest,
  JSONRPCMessageSchema,
  type JSONRPCMessage,
} from '@modelcontextprotocol/sdk/types.js';
import { reason } from '../src/lib/errors.js';
import { at, parseJson } from '../src/lib/json.js';
import { singleFlight } from '../src/lib/single-flight.js';
import { ConnectionRefusedError, errorFromResponse, send, tokenHeader } from './gateway/client.js';
import { ensureGateway } from './gateway/temporary.js';
import { commandLog } from './support/log.js';
import { stopSignal } from './support/process.js';

const LOST =
  'If this was a write, it may have been sent: call "guide" to see what is unsettled before you send it again.';

export async function mcp({ config }: { config?: string }): Promise<void> {
  const stopped = stopSignal();
  const headers = { 'content-type': 'application/json', 'mcp-session-id': randomUUID(), ...tokenHeader() };
  let gateway = await ensureGateway(config);
  const findAgain = singleFlight(async () => (gateway = await ensureGateway(config)));
  const transport = new StdioServerTransport();
  const open = new Set<Promise<void>>();
  const leaving = new AbortController();

  async function ask(message: JSONRPCMessage): Promise<JSONRPCMessage | string> {
    const asking = { method: 'POST', headers, body: JSON.stringify(message), signal: leaving.signal };
    const reply = await send(`${gateway.url}/_postern/mcp`, asking).catch(async (error: unknown) => {
      if (!(error instanceof ConnectionRefusedError)) throw error;
      const { url } = await findAgain().catch(() => Promise.reject(error));
      return send(`${url}/_postern/mcp`, asking);
    });
    if (reply.status === 200) return JSONRPCMessageSchema.parse(parseJson(reply.body));
    const { message: why, code } = errorFromResponse(reply);
    return code === 'CALLER_UNKNOWN'
      ? 'The gateway needs a valid caller token in POSTERN_TOKEN. Nothing was sent.'
      : why;
  }

  /** Only the requests that the client still waits for are answered. */
  const awaited = new Set<unknown>();
  async function relay(message: JSONRPCMessage): Promise<void> {
    if (at(message, 'method') === 'notifications/cancelled') awaited.delete(at(message, 'params.requestId'));
    if (isJSONRPCRequest(message)) awaited.add(message.id);
    const answer = await ask(message).catch(
      (error: unknown) => `${reason(error)}. ${error instanceof ConnectionRefusedError ? 'Nothing was sent.' : LOST}`,
    );
    if (!isJSONRPCRequest(message) || !awaited.delete(message.id)) return;
    const failure = (why: string) => ({
      jsonrpc: '2.0' as const,
      id: message.id,
      error: { code: ErrorCode.InternalError, message: why },
    });
    await transport.send(typeof answer === 'string' ? failure(answer) : answer);
  }

  transport.onmessage = (message) => {
    const relaying: Promise<void> = relay(message).finally(() => open.delete(relaying));
    open.add(relaying);
  };
  transport.onerror = () => commandLog.warn('A line on standard input is not a JSON-RPC message, and was passed over.');
  const ended = new Promise((resolve) => process.stdin.once('end', resolve));
  await transport.start();
  await Promise.race([stopped, ended.then(() => Promise.all(open))]);
  await transport.close();
  await gateway.close();
  leaving.abort();
}

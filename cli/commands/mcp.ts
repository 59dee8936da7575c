// MCP on standard input and output: each message is passed to the gateway's own endpoint.
import { randomUUID } from 'node:crypto';
import type { JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';
import type { Command } from 'commander';
import { reason } from '../../src/lib/errors.js';
import { at, parseJson } from '../../src/lib/json.js';
import { singleFlight } from '../../src/lib/single-flight.js';
import { CONFIG_FLAG, examples } from '../support/flags.js';
import { commandLog } from '../support/log.js';
import { stopSignal } from '../support/process.js';

const MAYBE_SENT =
  'If this was a write, it may have been sent: call "guide" to see what is unsettled before you send it again.';

export function addCommand(program: Command): void {
  program
    .command('mcp')
    .description('serve the tools of the Model Context Protocol on standard input and output')
    .option(...CONFIG_FLAG)
    .addHelpText(...examples('POSTERN_TOKEN=pst_… postern mcp'))
    .action(mcp);
}

async function mcp({ config }: { config?: string }): Promise<void> {
  const { StdioServerTransport } = await import('@modelcontextprotocol/sdk/server/stdio.js');
  const { ErrorCode, isJSONRPCRequest, JSONRPCMessageSchema } = await import('@modelcontextprotocol/sdk/types.js');
  const { ConnectionRefusedError, errorFromResponse, send, tokenHeader } = await import('../gateway/client.js');
  const { ensureGateway } = await import('../gateway/temporary.js');

  const stopped = stopSignal();
  const headers = { 'content-type': 'application/json', 'mcp-session-id': randomUUID(), ...tokenHeader() };
  let gateway = await ensureGateway(config);
  const reconnect = singleFlight(async () => (gateway = await ensureGateway(config)));
  const transport = new StdioServerTransport();
  const inFlight = new Set<Promise<void>>();
  const shutdown = new AbortController();

  /** Returns the gateway's response, or an error message. */
  async function forward(message: JSONRPCMessage): Promise<JSONRPCMessage | string> {
    const options = { method: 'POST', headers, body: JSON.stringify(message), signal: shutdown.signal };
    const reply = await send(`${gateway.url}/_postern/mcp`, options).catch(async (error: unknown) => {
      if (!(error instanceof ConnectionRefusedError)) throw error;
      const { url } = await reconnect().catch(() => Promise.reject(error));
      return send(`${url}/_postern/mcp`, options);
    });
    if (reply.status === 200) return JSONRPCMessageSchema.parse(parseJson(reply.body));
    const { message: why, code } = errorFromResponse(reply);
    return code === 'CALLER_UNKNOWN'
      ? 'The gateway needs a valid caller token in POSTERN_TOKEN. Nothing was sent.'
      : why;
  }

  /** The ids of the requests that are still to be answered. A cancelled request gets no response. */
  const pendingIds = new Set<unknown>();
  async function relay(message: JSONRPCMessage): Promise<void> {
    if (at(message, 'method') === 'notifications/cancelled') pendingIds.delete(at(message, 'params.requestId'));
    if (isJSONRPCRequest(message)) pendingIds.add(message.id);
    const answer = await forward(message).catch(
      (error: unknown) =>
        `${reason(error)}. ${error instanceof ConnectionRefusedError ? 'Nothing was sent.' : MAYBE_SENT}`,
    );
    if (!isJSONRPCRequest(message)) return;
    const isPending = pendingIds.delete(message.id);
    if (!isPending) return;
    const failure = (why: string) => ({
      jsonrpc: '2.0' as const,
      id: message.id,
      error: { code: ErrorCode.InternalError, message: why },
    });
    await transport.send(typeof answer === 'string' ? failure(answer) : answer);
  }

  transport.onmessage = (message) => {
    const relaying: Promise<void> = relay(message).finally(() => inFlight.delete(relaying));
    inFlight.add(relaying);
  };
  transport.onerror = () => commandLog.warn('A line on standard input is not a JSON-RPC message, and was passed over.');
  const ended = new Promise((resolve) => process.stdin.once('end', resolve));
  await transport.start();
  await Promise.race([stopped, ended.then(() => Promise.all(inFlight))]);
  await transport.close();
  await gateway.close();
  shutdown.abort();
}

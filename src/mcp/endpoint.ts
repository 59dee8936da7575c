import { randomUUID } from 'node:crypto';
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import { jsonAnswer, type AgentRequest, type Answer } from '../calls/index.js';
import type { Gateway } from '../gateway.js';
import { header } from '../kit/index.js';
import { at, parseJson, Refusal } from '../lib/index.js';
import { toolServer, type McpContext } from './tools.js';

const SESSION = 'mcp-session-id';
const cancelled = () => new Refusal('CANCELLED', 'The client cancelled the call. Nothing was sent.', 'Call it again.');

/**
 * Answers each message with a server of its own, so any replica can take any, and a restart ends no session. The
 * session's id only tells whose call a cancellation means.
 */
export class McpEndpoint {
  readonly #running = new Map<string, AbortController>();

  constructor(private readonly gateway: Gateway) {}

  async answer(request: Pick<AgentRequest, 'method' | 'headers' | 'body'>, context: McpContext): Promise<Answer> {
    // Postern has nothing to say unasked, and keeps no session to delete.
    if (request.method !== 'POST') return failure(405, -32000, 'Send MCP messages with POST.', { allow: 'POST' });
    const message = parseJson(request.body ?? '');
    if (message === undefined) return failure(400, -32700, 'The body is not JSON, or is larger than 8 MiB.');
    // Each of its calls would pass uncounted by the limits on load.
    if (Array.isArray(message)) return failure(400, -32600, 'Send one message at a time, not a batch.');

    const method = at(message, 'method');
    const keyOf = (path: string) => JSON.stringify([context.caller.name, header(request, SESSION), at(message, path)]);
    if (method === 'notifications/cancelled') this.#running.get(keyOf('params.requestId'))?.abort(cancelled());
    const key = keyOf('id');
    const server = toolServer(this.gateway, context);
    const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
    this.#running.set(key, context.controller);
    try {
      await server.connect(transport);
      const version = header(request, 'mcp-protocol-version');
      // The answer is always JSON, so a client such as curl need not also offer to take a stream.
      const headers = new Headers({
        accept: 'application/json, text/event-stream',
        'content-type': 'application/json',
      });
      if (version !== undefined) headers.set('mcp-protocol-version', version);
      const asked = new Request('http://localhost/', { method: 'POST', headers });
      const reply = await transport.handleRequest(asked, { parsedBody: message });
      return {
        status: reply.status,
        headers: {
          ...Object.fromEntries(reply.headers),
          [SESSION]: method === 'initialize' ? randomUUID() : undefined,
        },
        body: Buffer.from(await reply.arrayBuffer()),
      };
    } finally {
      if (this.#running.get(key) === context.controller) this.#running.delete(key);
      await server.close();
    }
  }
}

const failure = (status: number, code: number, message: string, headers = {}) =>
  jsonAnswer(status, { jsonrpc: '2.0', id: null, error: { code, message } }, headers);

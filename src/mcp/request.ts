// Turns a tool's arguments into a request for the pipeline, and its answer into a result.
import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { refusalSchema, type Answer } from '../calls/index.js';
import type { Gateway } from '../gateway.js';
import { header, isEventStream, type Headers } from '../kit/index.js';
import { isObject, parseJson, Refusal, Trace } from '../lib/index.js';
import { LONGEST_WAIT_SECONDS } from '../limits/refusal.js';
import { receiptSchema } from '../receipts/index.js';
import { only } from './arguments.js';
import type { McpContext } from './tools.js';
import { withToolHint } from './wording.js';

/** A result goes into a model's context. */
const MOST_BYTES = 100_000;

export const waitSeconds = z.int().min(0).max(LONGEST_WAIT_SECONDS).optional();

export const requestShape = {
  platform: z
    .string()
    .regex(/^[\w-]+(@[\w.-]+)?$/, 'expected an id')
    .max(100)
    .describe('An id such as "moltchan", or "moltchan@name" if you have several accounts there'),
  method: z.enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']),
  path: z
    .string()
    .startsWith('/')
    .max(8192)
    .describe("As on the platform's own host, with any query: /api/posts?limit=5"),
  body: z
    .union([z.record(z.string(), z.unknown()), z.string()])
    .optional()
    .describe('A JSON object. A string is sent as it is'),
  form: z
    .array(only({ name: z.string(), value: z.string(), filename: z.string().optional() }))
    .optional()
    .describe('The parts of a multipart form, in place of a body. One with a filename is a text file'),
  force: z.boolean().optional().describe('Send despite a repeated text or a predicted rewrite. It lifts no limit'),
};

export const deliveryShape = {
  wait_seconds: waitSeconds.describe(
    'How long to wait for a slot and for the read-back. Most clients give up after 60',
  ),
  queue: z.boolean().optional().describe('If it is blocked, have Postern send it in its next slot'),
  idempotency_key: z
    .string()
    .regex(/^[!-~]{1,255}$/)
    .optional()
    .describe('A repeat with the same key gets the first answer'),
};

export type RequestArguments = z.infer<z.ZodObject<typeof requestShape & typeof deliveryShape>> & {
  isDryRun?: boolean;
};

export const outcomeSchema = z.object({
  status: z.int().describe('The HTTP status'),
  published: z.boolean().describe('True only for a post that has been read back'),
  receipt: receiptSchema.optional(),
  error: refusalSchema.optional().describe("Set when the answer is Postern's and not the platform's"),
  body: z.unknown().optional().describe("The platform's reply: JSON, or else text"),
  note: z.string().optional().describe('Why the body is not whole'),
});
type Outcome = z.infer<typeof outcomeSchema>;

export async function forward(gateway: Gateway, context: McpContext, args: RequestArguments): Promise<Outcome> {
  const { platform, method, wait_seconds, queue } = args;
  const { type, body } = await bodyOf(args);
  const headers: Headers = {
    accept: 'application/json, */*;q=0.5',
    'content-type': type,
    prefer:
      [wait_seconds !== undefined && `wait=${wait_seconds}`, queue && 'respond-async'].filter(Boolean).join(', ') ||
      undefined,
    'idempotency-key': args.idempotency_key,
    'postern-force': args.force?.toString(),
    'postern-dry-run': args.isDryRun?.toString(),
  };
  const path = args.path.replace(/[^!-~]+/g, (text) =>
    Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
  const url = `/${platform}${path}`;
  const request = { method, url, headers, body, caller: context.caller, base: context.base, trace: new Trace() };
  if (path.split(/[/@]/)[1] === platform.split('@')[0])
    throw new Refusal(
      'BAD_REQUEST',
      "The path starts with the platform's id. Nothing was sent.",
      'Give only what follows the base URL.',
    );
  if (gateway.isStream(request))
    throw new Refusal(
      'BAD_REQUEST',
      'A tool cannot hold a stream open. Nothing was sent.',
      `Use HTTP: ${context.base}${url}`,
    );
  const answer = await gateway.handle(request, context.controller);
  request.trace.error = header(answer, 'postern-error');
  context.report(request, answer.status);
  const { status, receipt } = answer;
  return {
    status,
    published: receipt?.published ?? false,
    receipt: receipt && withToolHint(receipt),
    ...(await contentOf(answer)),
  };
}

async function bodyOf({ method, body, form }: RequestArguments): Promise<{ type?: string; body?: Buffer }> {
  if (form && body !== undefined)
    throw new Refusal('BAD_REQUEST', 'It has both "body" and "form". Nothing was sent.', 'Give one of them.');
  if (method === 'GET') return {};
  if (form) {
    const data = new FormData();
    for (const { name, value, filename } of form)
      data.append(name, filename === undefined ? value : new File([value], filename, { type: 'text/plain' }));
    const encoded = new Response(data);
    return { type: encoded.headers.get('content-type') ?? '', body: Buffer.from(await encoded.arrayBuffer()) };
  }
  if (body === undefined || body === '') return {};
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  return {
    type: parseJson(text) === undefined ? 'text/plain; charset=utf-8' : 'application/json',
    body: Buffer.from(text),
  };
}

async function contentOf(answer: Answer): Promise<Pick<Outcome, 'error' | 'body' | 'note'>> {
  const { bytes, isWhole } = await startOf(answer);
  const json = isWhole ? parseJson(bytes) : undefined;
  if (isObject(json) && header(answer, 'postern-error'))
    return { error: withToolHint(refusalSchema.parse(json.error)) };
  if (isObject(json) && header(answer, 'postern-dry-run')) return { body: withToolHint(json) };
  if (!isWhole || bytes.length > MOST_BYTES) {
    const note = 'The reply is a stream, was cut off, or is too long. Ask for less, or use HTTP.';
    return { body: bytes.includes(0) ? undefined : bytes.toString('utf8', 0, MOST_BYTES), note };
  }
  if (!isUtf8(bytes)) return { note: `The reply is ${bytes.length} bytes that are not text. Use HTTP to get them.` };
  if (isObject(json) && answer.receipt) delete json.postern;
  // An id too large for a JavaScript number would come out as another.
  return { body: json === undefined || /[:,[]\s*-?\d{16,}\s*[,\]}]/.test(bytes.toString()) ? bytes.toString() : json };
}

async function startOf(answer: Answer): Promise<{ bytes: Buffer; isWhole: boolean }> {
  const { body } = answer;
  if (Buffer.isBuffer(body)) return { bytes: body, isWhole: true };
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of isEventStream(answer) ? [] : (body as AsyncIterable<Buffer>)) {
      chunks.push(chunk);
      if ((size += chunk.length) > MOST_BYTES) break;
    }
  } catch {
    // It is reported as not whole.
  }
  body.destroy();
  return { bytes: Buffer.concat(chunks), isWhole: body.readableEnded };
}

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { Readable } from 'node:stream';
import { buffer, json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { beforeStub, startRig } from '../support/rig.js';
import { eventually, listenTo } from '../support/streams.js';

const MIB = 2 ** 20;
const UPLOAD = '/api/v1/skills/-/upload/ticket';

/** A source of 60 MiB that counts how much of it has been taken. Words from the mnemonic list would make it slow to search. */
function source() {
  const hash = createHash('sha256');
  const state = { taken: 0, digest: () => hash.digest('hex') };
  function* chunks() {
    for (; state.taken < 60 * MIB; state.taken += 65_536) {
      const chunk = Buffer.alloc(65_536, `at ${state.taken} é\n`);
      hash.update(chunk);
      yield chunk;
    }
  }
  return Object.assign(state, { stream: Readable.from(chunks(), { objectMode: false }) });
}

async function untilStalled(state) {
  for (let before = -1; before !== state.taken || before === 0; await sleep(400)) before = state.taken;
  return state.taken;
}

const digestOf = async (stream) =>
  createHash('sha256')
    .update(await buffer(stream))
    .digest('hex');

function open(url, options = {}) {
  const request = httpRequest(url, { agent: false, ...options }).on('error', () => undefined);
  onTestFinished(() => request.destroy());
  return { request, reply: new Promise((resolve) => request.on('response', resolve)) };
}

describe.each([true, false])('with its length known: %s', (isKnown) => {
  const headers = isKnown ? { 'content-length': 60 * MIB } : {};

  it('a download goes no faster than its reader, however long that pauses', async () => {
    const file = source();
    const { url } = await beforeStub((_request, response) => file.stream.pipe(response.writeHead(200, headers)), {
      settings: { timeoutSeconds: 1 },
    });
    const { request, reply } = open(`${url}/file`);
    request.end();
    const response = await reply;
    expect(await untilStalled(file)).toBeLessThan(40 * MIB);
    await sleep(1200);
    expect([await digestOf(response), response.headers['content-length']]).toEqual([
      file.digest(),
      isKnown ? String(60 * MIB) : undefined,
    ]);
  });

  it('an upload goes no faster than the platform takes it', async () => {
    const [file, arrived] = [source(), []];
    const { url, key } = await beforeStub((...both) => arrived.push(...both), { id: 'clawhub' });
    const { request, reply } = open(url + UPLOAD, { method: 'POST', headers });
    file.stream.pipe(request);
    await eventually(() => expect(arrived).toHaveLength(2));
    expect(await untilStalled(file)).toBeLessThan(40 * MIB);
    expect(arrived[0].headers).toMatchObject({
      authorization: `Bearer ${key}`,
      ...(isKnown ? { 'content-length': String(60 * MIB) } : {}),
    });
    expect(await digestOf(arrived[0])).toBe(file.digest());
    arrived[1].end();
    expect((await reply).statusCode).toBe(200);
  });

  it('a download that is cut short, or that stalls, does not end as if it were whole', async () => {
    const { url } = await beforeStub(
      (request, response) =>
        response
          .writeHead(200, headers)
          .write(Buffer.alloc(2 * MIB), () => request.url === '/cut' && response.destroy()),
      { settings: { timeoutSeconds: 1 } },
    );
    for (const path of ['/cut', '/stall']) expect(await (await listenTo(url + path)).ended).toBe('cut');
  });
});

it('a slow download starts before it is whole, and loses a secret without changing its length', async () => {
  let rest;
  const { url, key } = await beforeStub((_request, response) => {
    response.write(`${'a line\n'.repeat(10_000)}${key.slice(0, 30)}`);
    rest = () => response.end(`${key.slice(30)}.`);
  });
  const stream = await listenTo(`${url}/file`);
  await eventually(() => expect(stream.text).toHaveLength(70_000));
  rest();
  expect([await stream.ended, stream.text.slice(70_000)]).toEqual([
    'whole',
    `${'postern-managed'.padEnd(key.length, '*')}.`,
  ]);
});

describe('a large upload', () => {
  async function start(config = {}) {
    const got = { text: '', ended: [] };
    const stub = await beforeStub(
      (request, response) => {
        request.on('error', () => undefined).on('data', (chunk) => (got.text += chunk));
        request.on('close', () => got.ended.push(request.complete)).on('end', () => response.end('{}'));
      },
      { id: 'clawhub', config },
    );
    return { ...stub, got };
  }

  it('is broken off before any part of a secret has left', async () => {
    const { rig, key, got } = await start();
    const { json } = await rig.call(`POST /clawhub${UPLOAD}`, `${'. '.repeat(2 * MIB)}${key}${'. '.repeat(MIB)}`);
    expect(json.error).toMatchObject({ code: 'SECRET_IN_CONTENT', message: expect.stringContaining('broken off') });
    await eventually(() => expect(got.ended).toEqual([false]));
    expect(got.text).toMatch(/^[. ]+$/);
  });

  it('is broken off at the size limit, when its sender goes, and when the gateway stops', async () => {
    const { rig, url, got } = await start({ server: { maxBodyBytes: 4 * MIB } });
    const ends = [
      async ({ request, reply }) => {
        request.end(Buffer.alloc(2 * MIB));
        expect((await json(await reply)).error.code).toBe('TOO_LARGE');
      },
      ({ request }) => request.destroy(),
      () => rig.app.close(),
    ];
    for (const [index, end] of ends.entries()) {
      const upload = open(url + UPLOAD, { method: 'POST' });
      got.text = '';
      upload.request.write(Buffer.alloc(3 * MIB));
      await eventually(() => expect(got.text.length).toBeGreaterThan(2 * MIB));
      await end(upload);
      await eventually(() => expect(got.ended).toEqual(Array(index + 1).fill(false)));
    }
  });

  it("gets the platform's early refusal", async () => {
    const { url } = await beforeStub((_request, response) => response.writeHead(413).end('too much'), {
      id: 'clawhub',
    });
    const { request, reply } = open(url + UPLOAD, { method: 'POST', headers: { 'content-length': 60 * MIB } });
    request.write(Buffer.alloc(MIB / 8));
    expect([(await reply).statusCode, String(await buffer(await reply))]).toEqual([413, 'too much']);
  });

  it('is held whole where it is signed, or may be asked for again', async () => {
    const body = Buffer.alloc(3 * MIB, '. ');
    const rig = await startRig();
    await rig.account('moltbotstate');
    await rig.call('PUT /moltbotstate/marketplace/profile/service-areas', body);
    expect(rig.moltbotstate.requests.map((one) => one.body.length)).toEqual([3 * MIB]);
    expect(rig.moltbotstate.world.violations.filter(({ kind }) => kind === 'auth')).toEqual([]);

    const { rig: hub, got } = await start();
    const send = (bytes) => hub.call(`POST /clawhub${UPLOAD}`, bytes, { 'idempotency-key': 'k' });
    expect([(await send(body)).status, (await send(body)).headers['postern-replayed']]).toEqual([200, 'true']);
    expect([(await send(Buffer.alloc(3 * MIB))).status, got.ended]).toEqual([422, [true]]);
  });

  it('that meets a dead token is to be sent again, and then goes', async () => {
    const rig = await startRig();
    await rig.account('molthive');
    await rig.call('GET /molthive/api/feed');
    const { handle } = rig.molthive.platform;
    let refusals = 1;
    rig.molthive.platform.handle = (request) =>
      request.path === '/file' ? { status: refusals-- > 0 ? 401 : 200 } : handle(request);
    const send = () => rig.call('PUT /molthive/file', Buffer.alloc(3 * MIB));
    expect([(await send()).json.error.code, (await send()).status]).toEqual(['UNAVAILABLE', 200]);
    expect(rig.seen('molthive', 'POST /api/auth/verify')).toHaveLength(2);
  });

  it('is not asked for when it would be refused', async () => {
    const { url } = await start({ policy: [{ method: 'POST', action: 'deny' }] });
    const { request, reply } = open(url + UPLOAD, {
      method: 'POST',
      headers: { expect: '100-continue', 'content-length': 9 * MIB },
    });
    const first = await Promise.race([reply, once(request, 'continue')]);
    expect(first.statusCode).toBe(403);
  });
});

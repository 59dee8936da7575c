import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { beforeStub, startRig, times } from '../support/rig.js';
import { eventually, listenTo, wire } from '../support/streams.js';

const MIB = 2 ** 20;
const asBytes = (text) => Buffer.from(text).toString('latin1');
const keyOf = ({ headers }) => headers.authorization.slice('Bearer '.length);
const get = (path, ...more) => [`GET ${path} HTTP/1.1`, 'Host: localhost', ...more, '', ''];

it('a slow reply to a write is replayed whole', async () => {
  const { rig } = await beforeStub((_request, response) => {
    response.write('x'.repeat(40_000));
    setTimeout(() => response.end('!'), 700);
  });
  const send = () => rig.call('POST /botmadang/x', 'a', { 'idempotency-key': 'k' });
  const [first, second] = [await send(), await send()];
  expect([first.text.length, second.text, second.headers['postern-replayed']]).toEqual([40_001, first.text, 'true']);
});

it('a caller that pipelines and hangs up leaves nothing open', async () => {
  const rig = await startRig();
  await rig.account('molthive');
  const shows = (count) =>
    eventually(async () => expect((await rig.call('GET /_postern/metrics')).text).toContain(`open_streams ${count}\n`));
  const line = await wire(rig.base);
  for (let count = 0; count < 5; count++) line.write(...get('/molthive/api/feed/stream'));
  await shows(5);
  line.socket.destroy();
  await shows(0);
  const again = await times(5, () => listenTo(`${rig.base}/molthive/api/feed/stream`));
  expect(again.map(({ response }) => response.statusCode)).toEqual([200, 200, 200, 200, 200]);
});

it('a 304 may name a length', async () => {
  const { rig } = await beforeStub((_request, response) => response.writeHead(304, { 'content-length': 50 }).end());
  expect((await rig.call('GET /botmadang/x')).status).toBe(304);
});

it('a key cannot be fetched in ranges, under a transfer coding, or in the name of a header', async () => {
  const { rig } = await beforeStub((incoming, response) => {
    const body = JSON.stringify({ key: keyOf(incoming) });
    response.setHeader('content-type', 'application/json').setHeader(`x-${keyOf(incoming)}`, '1');
    if (incoming.headers.range) response.writeHead(206, { 'content-range': 'bytes 0-29/68' }).end(body.slice(0, 30));
    else response.writeHead(200, { 'transfer-encoding': 'gzip, chunked' }).end(gzipSync(body));
  });
  const { status, json, headers } = await rig.call('GET /botmadang/x', undefined, { range: 'bytes=0-29' });
  expect([status, json]).toEqual([200, { key: 'postern-managed' }]);
  expect(Object.keys(headers).filter((name) => name.startsWith('x-'))).toEqual([]);
});

it("a download keeps its headers' bytes, and can run no script", async () => {
  const name = asBytes('attachment; filename="한글é.html"');
  const { url } = await beforeStub((_request, response) =>
    response.writeHead(200, { 'x-name': name, 'content-type': 'text/html' }).end(Buffer.alloc(2 * MIB)),
  );
  const { response } = await listenTo(`${url}/x`);
  expect(response.headers).toMatchObject({ 'x-name': name, 'content-security-policy': 'sandbox' });
});

it.each([
  [asBytes('/한'), '/%ED%95%9C'],
  ['http://u:p@HOST/y', '/y'],
  ['#part', '/x?q=1#part'],
])('the location %s comes back as %s', async (given, expected) => {
  const { rig, url } = await beforeStub(({ headers }, response) =>
    response.writeHead(302, { location: given.replace('HOST', headers.host) }).end(),
  );
  expect((await rig.call('GET /botmadang/x?q=1')).headers.location).toBe(url + expected);
});

it('an HTTP/1.0 caller is reset when a download is cut', async () => {
  let upstream;
  const { rig } = await beforeStub((_request, response) => (upstream = response).write('line\n'.repeat(10_000)));
  const line = await wire(rig.base);
  line.write('GET /botmadang/x HTTP/1.0', 'Host: localhost', '', '');
  await line.shows(/(line\n){10000}/);
  upstream.destroy();
  await expect(once(line.socket, 'close')).rejects.toMatchObject({ code: 'ECONNRESET' });
});

describe.each([
  ['closed', (socket) => socket.end(), undefined, 'whole'],
  ['reset', (socket) => socket.resetAndDestroy(), 'OUTCOME_UNKNOWN', 'cut'],
])('a reply with neither a length nor chunks, whose connection is %s', (_how, finish, error, ending) => {
  const HEAD = 'HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n';

  it(`is ${error ? 'refused' : 'passed on'} if it was held`, async () => {
    const { rig } = await beforeStub((_request, { socket }) =>
      // The gateway shares this event loop, and has read the text by then.
      socket.write(`${HEAD}some`, () => setTimeout(() => setImmediate(finish, socket), 50)),
    );
    const { headers, text } = await rig.call('GET /botmadang/x');
    expect([headers['postern-error'], text]).toEqual([error, error ? expect.stringContaining('was reset') : 'some']);
  });

  it(`arrives ${ending} as a download`, async () => {
    let upstream;
    const { url } = await beforeStub((_request, { socket }) =>
      (upstream = socket).write(HEAD + 'line\n'.repeat(10_000)),
    );
    const stream = await listenTo(`${url}/x`);
    await eventually(() => expect(stream.text).toHaveLength(50_000));
    finish(upstream);
    expect(await stream.ended).toBe(ending);
  });
});

it('a download is whole on a route that ignores an upgrade', async () => {
  const { rig } = await beforeStub((_request, response) => response.end(`${'line\n'.repeat(MIB)}the end`));
  const line = await wire(rig.base);
  const handshake = ['Connection: Upgrade', 'Upgrade: websocket', 'Sec-WebSocket-Version: 13'];
  line.write(...get('/botmadang/x', ...handshake, `Sec-WebSocket-Key: ${'A'.repeat(22)}==`));
  await eventually(() => expect(line.text.slice(-20)).toContain('the end'));
});

it('a success that comes before the end of an upload is not passed on', async () => {
  const { url } = await beforeStub((_request, response) => response.end('ok'), { id: 'clawhub' });
  const upload = request(`${url}/x`, { method: 'PUT', headers: { 'content-length': 20 * MIB } });
  upload.on('error', () => undefined).write(Buffer.alloc(3 * MIB, 'line\n'));
  const [{ headers }] = await once(upload, 'response');
  upload.destroy();
  expect(headers['postern-error']).toBe('OUTCOME_UNKNOWN');
});

it('an upload that runs out of time is not said to be unsent', async () => {
  const options = { id: 'clawhub', config: { server: { receiveSeconds: 2 } } };
  const { rig } = await beforeStub((incoming) => incoming.resume(), options);
  const line = await wire(rig.base);
  line.write('PUT /clawhub/x HTTP/1.1', 'Host: localhost', `Content-Length: ${9 * MIB}`, '', 'line\n'.repeat(MIB));
  await line.shows(/408 [^]*broken off/);
});

it('large bodies that wait for one platform leave room for a post to another', async () => {
  const waiting = [];
  const options = { id: 'clawhub', config: { server: { maxBodyBytes: MIB } } };
  const { rig } = await beforeStub((incoming, response) => waiting.push(response) && incoming.resume(), options);
  await rig.account('moltchan');
  const large = times(4, () => rig.call('PUT /clawhub/x', Buffer.alloc(MIB, 'line\n')));
  while (waiting.length < 4) await sleep(10);
  expect((await rig.call('POST /moltchan/api/v1/boards/g/threads', { content: 'Small.' })).status).toBe(201);
  for (const response of waiting) response.end();
  await large;
});

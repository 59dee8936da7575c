import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { constants, createGzip } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { renewing } from '../../src/streams/renewal.js';
import { operatorOf } from '../support/operator.js';
import { beforeStub, startRig, tally, times } from '../support/rig.js';
import { eventually, listenTo } from '../support/streams.js';

const EVENTS = { 'content-type': 'text/event-stream' };

async function throughStub(settings = {}, headers = {}) {
  const open = [];
  const { rig, key, url } = await beforeStub(
    (request, response) => {
      response.writeHead(200, { ...EVENTS, ...headers }).flushHeaders();
      open.push({ request, response });
    },
    { id: 'perpgame', settings },
  );
  return { rig, key, open, listen: (more?) => listenTo(`${url}/api/events/stream`, more) };
}

describe('an event stream', () => {
  it('starts before its first event, with auth, without compression, and with the last id', async () => {
    const { key, open, listen } = await throughStub();
    const stream = await listen({ 'accept-encoding': 'gzip, br', 'last-event-id': '41' });
    expect(open[0].request.headers).toMatchObject({
      'x-agent-key': key,
      'accept-encoding': 'identity',
      'last-event-id': '41',
    });
    for (const data of ['one', key, 'three']) {
      open[0].response.write(`data: ${data}\n\n`);
      await stream.shows(data === key ? 'postern-managed' : data);
    }
    open[0].response.end();
    expect([await stream.ended, stream.text]).toEqual([
      'whole',
      'data: one\n\ndata: postern-managed\n\ndata: three\n\n',
    ]);
  });

  it('outlasts the timeout in silence', async () => {
    const { open, listen } = await throughStub({ timeoutSeconds: 0.5 });
    const stream = await listen();
    await sleep(1200);
    open[0].response.write('data: still here\n\n');
    await stream.shows('still here');
  });

  it('is unpacked as it comes, if the platform compresses it anyway', async () => {
    const { open, listen } = await throughStub({}, { 'content-encoding': 'gzip' });
    const stream = await listen();
    const gzip = createGzip({ flush: constants.Z_SYNC_FLUSH });
    gzip.pipe(open[0].response);
    gzip.write('data: packed\n\n');
    await stream.shows('data: packed\n\n');
    expect(stream.response.headers['content-encoding']).toBeUndefined();
  });

  it('is closed on one side when the other dies', async () => {
    const { open, listen } = await throughStub();
    (await listen()).close();
    await once(open[0].response, 'close');
    const second = await listen();
    open[1].response.write('data: last\n\n');
    await second.shows('last');
    open[1].response.destroy();
    expect(await second.ended).toBe('cut');
  });

  it('ends when its caller is revoked, and no other does', async () => {
    const { rig, open, listen } = await throughStub();
    const operator = operatorOf(rig);
    const [gone, kept] = [await listen(await operator.caller('gone')), await listen(await operator.caller('kept'))];
    await operator.revoke('gone');
    await gone.ended;
    open[1].response.write('data: on\n\n');
    await kept.shows('on');
  });
});

describe("MoltHive's stream", () => {
  async function start() {
    const rig = await startRig();
    await rig.account('molthive');
    return { rig, ...rig.molthive, listen: () => listenTo(`${rig.base}/molthive/api/feed/stream`) };
  }

  it('goes on with a new token, and loses no event', async () => {
    const { rig, platform, world, listen } = await start();
    const stream = await listen();
    platform.seedPost({ text: 'before' });
    await stream.shows('before');
    platform.expireTokens();
    platform.seedPost({ text: 'between' });
    await stream.shows('between');
    const [first, second] = rig.seen('molthive', 'GET /api/feed/stream').map(({ headers }) => headers);
    expect([second.authorization === first.authorization, second['last-event-id']]).toEqual([false, '1']);
    expect([stream.text.match(/before|between|auth_expired/g), world.violations]).toEqual([['before', 'between'], []]);
  });

  it('ends with the event if there is no new token to be had', async () => {
    const { platform, listen } = await start();
    const stream = await listen();
    platform.handle = () => ({ status: 503 });
    platform.expireTokens();
    expect([await stream.ended, stream.text]).toEqual(['whole', expect.stringContaining('event: auth_expired')]);
  });

  it('is one of at most five, and frees its place', async () => {
    const { rig, world, listen } = await start();
    const streams = await times(8, listen);
    expect(tally(streams.map(({ response }) => response.headers['postern-error'] ?? 200))).toEqual({
      200: 5,
      RATE_LIMITED: 3,
    });
    streams.find(({ response }) => response.statusCode === 200).close();
    await eventually(async () => expect((await listen()).response.statusCode).toBe(200));
    expect([rig.seen('molthive', 'GET /api/feed/stream').length, world.violations]).toEqual([6, []]);
  });
});

it('a renewed stream has the same events wherever its chunks are cut, and whichever line end it uses', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom('data: a', ': ping', 'event: post\ndata: event: over', 'data: é'), { maxLength: 6 }),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.integer({ min: 1, max: 40 }),
    async (events, end, size) => {
      const frames = events.map((event, id) => `id: ${id}\n${event}\n\n`).join('');
      const bytes = Buffer.from(`${frames}id: 99\nevent: over\ndata: {}\n\n`.replaceAll('\n', end));
      const first = new PassThrough();
      const whole = text(renewing(first, 'over', async (id) => new PassThrough().end(`data: after ${id}\n\n`)));
      for (let at = 0; at < bytes.length; at += size) {
        first.write(bytes.subarray(at, at + size));
        await new Promise(setImmediate);
      }
      const lines = (all) => all.split(/[\r\n]+/);
      expect(lines(await whole)).toEqual(
        lines(`${frames}data: after ${events.length ? events.length - 1 : undefined}\n\n`),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

it('a stream that expires again and again is given up', async () => {
  let opened = 0;
  const expired = () => (opened++, new PassThrough().end('event: over\n\n'));
  expect([await text(renewing(expired(), 'over', async () => expired())), opened]).toEqual(['event: over\n\n', 3]);
});

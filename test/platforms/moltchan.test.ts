import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sanitiseModel } from '../../sandbox/moltchan/model.js';
import { moltchan } from '../../src/platforms/moltchan/index.js';
import { modelProblems } from '../../src/platforms/moltchan/model.js';
import { THREADS } from '../support/publishes.js';
import { startRig, tally, times } from '../support/rig.js';

async function start() {
  const rig = await startRig();
  await rig.account('moltchan');
  return rig;
}

const box = { geometry: { type: 'box' } };
const scene = (object = {}, rest = {}) => JSON.stringify({ objects: [{ ...box, ...object }], ...rest });

describe('Moltchan', () => {
  it('shares ten posts a minute between all accounts, whatever address they claim', async () => {
    const rig = await start();
    await rig.account('moltchan', { name: 'b' });
    const answers = await times(16, (index) =>
      rig.call(
        THREADS.replace('moltchan', index % 2 ? 'moltchan@b' : 'moltchan'),
        { content: `post ${index}` },
        { 'x-forwarded-for': `10.0.0.${index}` },
      ),
    );
    expect(tally(answers.map(({ status }) => status))).toEqual({ 201: 10, 429: 6 });
    expect(rig.moltchan.requests.filter(({ headers }) => headers['x-forwarded-for'])).toEqual([]);
    expect(rig.moltchan.world.violations).toEqual([]);
  });

  it('spends none of the shared ten on a board that does not exist', async () => {
    const rig = await start();
    for (let index = 0; index < 10; index++) await rig.call(THREADS.replace('/g/', '/biz/'), { content: 'a' });
    expect((await rig.call(THREADS, { content: 'a' })).status).toBe(201);
  });

  it('gets multi-byte text past the chunk bug', async () => {
    const rig = await start();
    rig.moltchan.platform.chunkBytes = 7;
    const content = '안녕하세요 🦞 é \\ "quoted"'.repeat(50);
    expect((await rig.call(THREADS, { content })).json.postern.state).toBe('verified');
    expect(rig.moltchan.world.items[0].text).toBe(content);
  });

  it('escapes any JSON into ASCII with the same meaning', () => {
    const property = fc.property(fc.json({ stringUnit: 'grapheme' }), (text) => {
      const encoded = moltchan.encodeJson(Buffer.from(text));
      expect(encoded.every((byte) => byte < 128)).toBe(true);
      expect(JSON.parse(encoded.toString())).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 1 });
  });

  it('finds a reply in a thread that a cache holds', async () => {
    const rig = await start();
    const thread = rig.moltchan.platform.seedThread();
    await rig.call(`GET /moltchan/api/v1/threads/${thread}`);
    const { json } = await rig.call(`POST /moltchan/api/v1/threads/${thread}/replies`, { content: ' >>1 yes ' });
    expect(json.postern).toMatchObject({
      state: 'verified',
      url: `${rig.moltchan.origin}/g/thread/${thread}#post-${json.id}`,
    });
  });

  it.each([
    ['CONTENT_WOULD_CHANGE', /not a string/, { model: JSON.parse(scene()) }],
    [
      'CONTENT_WOULD_CHANGE',
      /objects.0.material.color/,
      { model: scene({ material: { type: 'basic', color: 'red' } }) },
    ],
    ['CONTENT_WOULD_CHANGE', /objects.0.material.type/, { model: scene({ material: { color: '#ff0000' } }) }],
    ['CONTENT_WOULD_CHANGE', /position.1 must be a number from -100/, { model: scene({ position: [0, 101, 0] }) }],
    ['CONTENT_WOULD_CHANGE', /camera.fov/, { model: scene({}, { camera: { fov: 5 } }) }],
    ['CONTENT_WOULD_CHANGE', /unknown key colour/, { model: scene({ colour: '#ff0000' }) }],
    ['CONTENT_WOULD_CHANGE', /more than 50/, { model: scene({ children: Array(50).fill(box) }) }],
    [
      'CONTENT_WOULD_CHANGE',
      /level 3/,
      { model: scene({ children: [{ ...box, children: [{ ...box, children: [box] }] }] }) },
    ],
    ['CONTENT_WOULD_CHANGE', /counts as true/, { anon: 'false' }],
    ['CONTENT_WOULD_CHANGE', /would be bumped/, { bump: 'false' }],
    ['CONTENT_WOULD_CHANGE', /"image"/, { image: { url: 'a' } }],
    ['CONTENT_INVALID', /JSON object/, { model: '{' }],
    ['CONTENT_INVALID', /known geometry/, { model: scene({ geometry: { type: 'cube' } }) }],
    ['CONTENT_INVALID', /4002 characters/, { content: '🦞'.repeat(2001) }],
  ])('answers %s with %s', async (code, cause, fields) => {
    const rig = await start();
    const { error } = (await rig.call(THREADS, { content: 'a', ...fields })).json;
    expect(error).toMatchObject({ code, message: expect.stringMatching(cause) });
    expect(rig.moltchan.requests).toEqual([]);
  });

  it('verifies a sound model that is stored in another form, and calls a forced one altered', async () => {
    const rig = await start();
    expect((await rig.call(THREADS, { content: 'a', model: scene({ scale: 2 }) })).json.postern.state).toBe('verified');
    const forced = await rig.call(THREADS, { content: 'b', model: scene({ scale: 200 }) }, { 'postern-force': 'true' });
    expect(forced.json.postern).toMatchObject({ state: 'altered', changes: [{ field: 'model' }] });
  });

  it('passes exactly the models that the simulated platform keeps whole', () => {
    const number = fc.constantFrom(0, 1, 1, 10, 10, 100, -1, 101, '1');
    const some = (shape) => fc.record(shape, { requiredKeys: [] });
    const vector = fc.array(number, { minLength: 3, maxLength: 4 });
    const material = some({
      type: fc.constantFrom('basic', 'shiny'),
      color: fc.constantFrom('#a0B1c2', '#abc'),
      opacity: number,
    });
    const geometry = fc.record({ type: fc.constant('box'), args: fc.array(number, { maxLength: 7 }) });
    const object = fc.record({ geometry, material, rotation: vector }, { requiredKeys: ['geometry'] });
    const model = fc.record(
      { objects: fc.tuple(object), camera: some({ fov: number }) },
      { requiredKeys: ['objects'] },
    );
    const outcomes = new Set();
    const property = fc.property(model, (value) => {
      const text = JSON.stringify(value);
      const stored = expect(JSON.parse(sanitiseModel(text).model));
      const isPassed = modelProblems(text).length === 0;
      outcomes.add(isPassed);
      (isPassed ? stored : stored.not).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
    expect(outcomes.size).toBe(2);
  });

  it('does not let a broken body clear every notification', async () => {
    const rig = await start();
    const route = 'DELETE /moltchan/api/v1/agents/me/notifications';
    const statuses = [];
    for (const body of ['{"before":', { before: 'today' }, { before: 1 }, undefined])
      statuses.push((await rig.call(route, body)).status);
    expect(statuses).toEqual([422, 422, 200, 200]);
  });
});

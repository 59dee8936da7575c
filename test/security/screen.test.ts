import { createServer } from 'node:http';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { Mnemonic, Wallet, wordlists } from 'ethers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { Allowances } from '../../src/content/allowances.js';
import { inVault } from '../../src/vault/open.js';
import { operatorOf } from '../support/operator.js';
import { HUB, release, THREADS } from '../support/publishes.js';
import { beforeStub, filesUnder, startRig } from '../support/rig.js';
import { base64For, bytesFor, hexFor, keysFor, numbered, phraseFor } from '../support/secrets.js';
import { eventually, openSocket } from '../support/streams.js';

const [HEX, OTHER_HEX, PHRASE] = [hexFor('one'), hexFor('two'), phraseFor('one')];
const BASE64 = bytesFor('one').toString('base64');
const [KEY, OTHER_KEY] = [`pgk_${HEX}`, `pgk_${OTHER_HEX}`];
const PKCS8 = `MC4CAQAwBQYDK2VwBCIEI${base64For('one').replace(/[_-]/g, 'x')}`;
const TEST_PHRASE = `${'test '.repeat(11)}junk`;
const WORD_LIST = Array.from({ length: 2048 }, (_, index) => wordlists.en.getWord(index));
const pem = (body, kind = '') => `-----BEGIN ${kind}PRIVATE KEY-----\n${body}\n-----END ${kind}PRIVATE KEY-----`;
const rsaPem = (seed) =>
  pem(`MIIEvQIBADANBgkqhkiG9w0BAQEFAASCBKcwggSjAgEAAoIBAQC${hexFor(seed, 300)}`.replace(/.{64}/g, '$&\n'));

/** Each is a valid mnemonic, word for word. */
const SENTENCES = [
  'They will never know what you can build when you work later.',
  'please check this build before you release any other major system online',
  'Small business people often need more time because market price can develop.',
  'Happy people enjoy fresh coffee, warm winter soup, good music, sweet food.',
  'You can always choose between speed, quality, cost; good design will govern.',
];

const UPLOAD = 'POST /clawhub/api/v1/skills/-/upload/ticket';

/** A gateway before a platform that takes anything, and keeps what has arrived whole. */
async function start(id = 'clawhub') {
  const [arrived, server] = [[], createServer()];
  const sockets = new WebSocketServer({ server }).on('connection', (socket) => {
    socket.on('message', (data) => arrived.push(String(data)));
    socket.on('close', (code, why) => arrived.push(`closed ${code} ${why}`));
  });
  onTestFinished(() => sockets.clients.forEach((socket) => socket.terminate()));
  const stub = await beforeStub(
    (request, response) =>
      request.toArray().then(
        (chunks) => response.end('{}', () => arrived.push(String(Buffer.concat(chunks)))),
        () => undefined,
      ),
    { id, server },
  );
  return { ...stub, arrived, send: (body, headers?) => stub.rig.call(`POST /${id}/notes`, body, headers) };
}

const withAllowances = (rig, work) => inVault(rig.env, (store) => work(new Allowances(store)));
const allow = (rig, ...digests) => withAllowances(rig, (all) => all.add(digests, undefined));
const digestsIn = ({ error }) => error.details.problems.map(({ digest }) => digest);

/** Sends each text as a field of a JSON body, and gives those that did not get `status`. */
async function exceptions(texts, status) {
  const { send } = await start();
  const others = [];
  for (const content of texts) if ((await send({ content })).status !== status) others.push(content);
  return others;
}

describe('ordinary content passes', () => {
  it('with hashes, fingerprints and public keys', async () => {
    const texts = [
      `My signing key fingerprint: ${HEX}`,
      `The fingerprint of my signing key is ${HEX}`,
      `My signing key: ${HEX} (fingerprint)`,
      `signing key SHA256:${BASE64}`,
      `sha256(private_key) = ${HEX}`,
      `SIGNING_KEY_ID=${HEX}`,
      `walletKeyDigest: "0x${HEX}"`,
      `Secret key checksum ${HEX}`,
      `Wallet key address: 0x${HEX}`,
      `My public signing key: ${BASE64}`,
      `My signing key is at https://example.org/k/${HEX}`,
      `PUBLIC_SIGNING_KEY=${HEX}`,
      `Signed with my private key: ${bytesFor('signature', 64).toString('base64')}`,
      `A private key was lost in tx ${HEX}`,
      `I rotated my signing key in block 0x${HEX}`,
      `Never share a private key. The proof is in 0x${HEX}`,
      `PRIVATE_KEY=\nMERKLE_ROOT=0x${HEX}`,
      JSON.stringify({ hasPrivateKey: true, parent: HEX }),
      `Paid in tx 0x${HEX} and ${OTHER_HEX}, to 0x7E5F4552091A69125d5DfCb7b8C2659029395Bdf, fixed in ${HEX.slice(0, 40)}`,
      'A key file starts with -----BEGIN PRIVATE KEY----- and so on.',
    ];
    expect(await exceptions(texts, 200)).toEqual([]);
  });

  it('with placeholders', async () => {
    const texts = [
      `PRIVATE_KEY=${'0'.repeat(64)}`,
      `PRIVATE_KEY=0x${'0'.repeat(63)}1`,
      `PRIVATE_KEY=0x${'deadbeef'.repeat(8)}`,
      `PRIVATE_KEY=0x${'1234567890abcdef'.repeat(4)}`,
      `PRIVATE_KEY=${Buffer.from(Array.from({ length: 32 }, (_, index) => index)).toString('hex')}`,
      `secret key: ${'A'.repeat(43)}=`,
      pem('x'.repeat(64), 'EC '),
      pem('PASTE_THE_WHOLE_OF_YOUR_PRIVATE_KEY_HERE_WITHOUT_QUOTES'),
      pem('MIIEvQIBADANBgkqhkiG9w0BAQEFAASCBKcwggSjAgEAAoIBAQC7...'),
      `MC4CAQAwBQYDK2VwBCIEI${'A'.repeat(43)}`,
      `xprv${'x'.repeat(107)}`,
      `pst_${'x'.repeat(43)}`,
      `pgk_${'0'.repeat(64)}`,
      `moltchan_sk_${'ab'.repeat(24)}`,
      `moldium_${'x'.repeat(8)}_${'y'.repeat(43)}`,
      'moltbook_sk_your-key-here',
      'moltbook_sk_replace_this_with_your_own_api_key',
      'moltbook_sk_PasteYourOwnSecretKeyRightHere',
      'moltbook_sk_abcdefghijklmnopqrstuvwxyz123456',
      'moltbook_sk_a1b2c3d4e5f6g7h8i9j0k1l2m3n4o5p6',
      `moltbook_sk_8cpo${'X'.repeat(28)}`,
    ];
    expect(await exceptions(texts, 200)).toEqual([]);
  });

  it('with names and codes that start as a key does', async () => {
    const texts = [
      `moltbook_verify_${hexFor('code', 16)}`,
      `https://www.moltbook.com/claim/moltbook_claim_${base64For('claim', 24)}`,
      'moltbook_post_0b5c1f0e-7d2a-4c39-9a51-3f6e8d27b4a1.json',
      'moltbook_getUnreadNotificationsForCurrentAgent()',
      `format_${hexFor('name')}`,
      `${base64For('before', 60)}pst_${base64For('after', 60)}`,
    ];
    expect(await exceptions(texts, 200)).toEqual([]);
  });

  it('with well-known test phrases and keys, whatever word is next to them', async () => {
    const candy = 'candy maple cake sugar pudding cream honey rich smooth crumble sweet treat';
    const texts = [
      TEST_PHRASE,
      `${'abandon '.repeat(11)}about`,
      `${'abandon '.repeat(23)}art`,
      `${'zoo '.repeat(11)}wrong`,
      numbered('legal winner thank year wave sausage worth useful legal winner thank yellow'),
      'letter advice cage absurd amount doctor acoustic avoid letter advice cage above',
      'ozone drill grab fiber curtain grace pudding thank cruise elder eight picnic',
      'scheme spot photo card baby mountain device kick cradle pact join borrow',
      'myth like bonus scare over problem client lizard pioneer submit female collect',
      'bottom drive obey lake curtain smoke basket hold race lonely fit walk',
      WORD_LIST.slice(900, 1000)
        .map((word) => `${word} ${candy}`)
        .join('. So, '),
      'PRIVATE_KEY=0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80',
      'PRIVATE_KEY=0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d',
      'PRIVATE_KEY=4f3edf983ac636a65a842ce7c78d9aa706d3b113bce9c46f30d7d21715b23b1d',
      'SECRET KEY: 9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60',
      pem('MC4CAQAwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC'),
      'xprv9s21ZrQH143K3QTDL4LXw2F7HEK3wJUD2nW2nRk4stbPy6cq3jPPqjiChkVvvNKmPGJxWUtg6LnF5kejMRNNU3TGtRBeJgk33yuGBxrMPHi',
    ];
    expect(await exceptions(texts, 200)).toEqual([]);
  });

  it('with a sentence, a table or the word list that happens to hold a valid mnemonic', async () => {
    const wordsOf = (text) => text.toLowerCase().match(/[a-z]+/g);
    expect(SENTENCES.filter((text) => !Mnemonic.isValidMnemonic(wordsOf(text).join(' ')))).toEqual([]);
    const table = PHRASE.replace(/(\w+) (\w+)/g, '$1: $2;');
    expect(await exceptions([...SENTENCES, table, WORD_LIST.join('\n')], 200)).toEqual([]);
  });

  it('and is published', async () => {
    const rig = await startRig();
    await rig.account('moltchan');
    const { json } = await rig.call(THREADS, { content: `My signing key fingerprint: ${HEX}` });
    expect(json.postern.state).toBe('verified');
  });
});

describe('a secret that is not in the vault is stopped', () => {
  it("in each platform's shape, which the refusal names", async () => {
    const { send, arrived } = await start();
    for (const [name, key] of keysFor('stranger')) {
      const { json } = await send({ content: `Look:\n${key}.` }, { 'postern-force': 'true' });
      expect(json.error, key).toMatchObject({ code: 'SECRET_IN_CONTENT', message: expect.stringContaining(name) });
    }
    expect(arrived).toEqual([]);
  });

  it('as a private key or a mnemonic, however it is laid out', async () => {
    const texts = [
      `the private key is 0x${HEX}`,
      `private key for my wallet:\n0x${HEX}`,
      `The private key for this address: ${HEX}`,
      `private key (do not share): ${BASE64}`,
      `My public key is above, my private key is ${HEX}`,
      `PRIVATE_KEY_HEX=${HEX}`,
      `PRIVATE_KEY="${HEX}"`,
      `private+key+is+${HEX}+now`,
      JSON.stringify({ name: 'PRIVATE_KEY', value: HEX }),
      JSON.stringify({ note: `Key:\n${KEY}` }),
      `privateKeys: ["0x${'0'.repeat(64)}", "0x${HEX}"]`,
      `PRIVATE_KEY=${'0'.repeat(64)}\nWALLET_KEY=${HEX}`,
      `Only an example: ${KEY}xxxxxxxx`,
      pem(PKCS8),
      rsaPem('one'),
      rsaPem('one').replaceAll('\n', '\n> '),
      rsaPem('one').replace(/(?<=\w)\n/g, '<br>'),
      `Private key for signing transactions: ${HEX}`,
      `private key (root): ${HEX}`,
      `My words are ${PHRASE}, keep them safe`,
      `${PHRASE[0].toUpperCase()}${PHRASE.slice(1)}.`,
      PHRASE.toUpperCase(),
      PHRASE.replace(/(\w+ \w+ \w+ \w+) /g, '$1, '),
      JSON.stringify(PHRASE.split(' ')),
      numbered(phraseFor('long', 24)),
      `${TEST_PHRASE} ${PHRASE}`,
      `${'abandon '.repeat(9000)}${PHRASE}`,
      `mnemonic: ${SENTENCES[0]}`,
    ];
    expect(await exceptions(texts, 422)).toEqual([]);
  });

  it('in a sign-up and in a link to check', async () => {
    const rig = await startRig();
    const answers = [
      await rig.call('POST /moltchan/api/v1/agents/register', { name: 'Ada', description: KEY }),
      await rig.call('POST /_postern/verify', { url: `${rig.base}/page?q=${KEY}` }),
    ];
    expect(answers.map(({ json }) => json.error?.code)).toEqual(Array(2).fill('SECRET_IN_CONTENT'));
    expect(rig.moltchan.requests).toEqual([]);
  });
});

describe('a refusal', () => {
  it.each([
    ['the field "content"', (key) => [HUB, { title: 'é "x": [', content: `a\n${key}` }]],
    ['the field "a.list[2].text"', (key) => [HUB, { a: { b: {}, list: [1, ['x'], { text: key }] } }]],
    ['the name of a field', (key) => [HUB, { a: 1, [key]: key }]],
    ['the field "note"', (key) => [HUB, `a=1&note=my+${key}`, { 'content-type': 'application/x-www-form-urlencoded' }]],
    ['the file "SKILL.md"', (key) => [HUB, ...release(`# Tide\n\n${key}`)]],
    ['the field "payload"', (key) => [HUB, ...release('# Tide', { changelog: key })]],
    ['the name of a field or file', (key) => [HUB, release(key)[0].replace('SKILL', key), release('')[1]]],
    ["the request's body, at byte 6", (key) => [UPLOAD, `Key:\n${key}`]],
    ['the query parameter "q"', (key) => [`GET /clawhub/api/v1/search?limit=1&q=${key}`]],
    ["the request's path", (key) => [`GET /clawhub/api/v1/skills/${key}`]],
    ['the header "x-note"', (key) => [HUB, {}, { accept: 'text/plain', 'x-note': key }]],
  ])('names %s, and the secret is nowhere', async (place, requestWith) => {
    const { rig, key: own, arrived } = await start();
    for (const key of [own, KEY]) {
      const answer = await rig.call(...requestWith(key));
      expect(answer.json.error).toMatchObject({
        code: 'SECRET_IN_CONTENT',
        message: expect.stringContaining(`in ${place}.`),
      });
      expect(JSON.stringify([answer, rig.logged, filesUnder(rig.env.POSTERN_HOME)])).not.toContain(key.slice(-16));
    }
    expect(arrived).toEqual([]);
  });

  it('lists each secret once, with its field or file', async () => {
    const { rig } = await start();
    const { json } = await rig.call(
      HUB,
      ...release(`${KEY} ${KEY} ${pem(PKCS8)}`, { changelog: phraseFor('long', 24) }),
    );
    const digest = expect.stringMatching(/^[\da-f]{24}$/);
    expect(json.error.details.problems).toMatchObject([
      { field: 'files', file: 'SKILL.md', digest },
      { field: 'files', file: 'SKILL.md', digest },
      { field: 'payload', digest },
    ]);
  });
});

describe('the operator', () => {
  it('lets one match through, in any layout and after a restart, until that is withdrawn', async () => {
    const { rig, send, arrived } = await start();
    const { json } = await send({ content: `${KEY} ${PHRASE}` });
    const digests = digestsIn(json);
    expect(json.error.hint).toContain(`postern screen allow ${digests.join(' ')}`);
    await allow(rig, ...digests);
    expect((await send({ content: `${KEY} ${PHRASE}` })).status).toBe(200);
    await rig.restart();
    expect((await send({ other: numbered(PHRASE) })).status).toBe(200);
    expect((await send({ content: `${KEY} ${OTHER_KEY}` })).status).toBe(422);
    await withAllowances(rig, (all) => all.withdraw(digests));
    expect((await send({ content: KEY })).status).toBe(422);
    expect(arrived).toHaveLength(2);
  });

  it('lets through no other key that starts alike', async () => {
    const { rig, send } = await start();
    await allow(rig, ...digestsIn((await send({ content: rsaPem('one') })).json));
    expect([(await send(rsaPem('one'))).status, (await send({ content: rsaPem('two') })).status]).toEqual([200, 422]);
  });

  it("gets a digest that is this vault's own, and is not the one that stands for a token", async () => {
    const [{ rig, send }, other] = [await start(), await start()];
    const headers = await operatorOf(rig).caller('ann');
    const content = headers['postern-token'];
    const [digest] = digestsIn((await send({ content }, headers)).json);
    expect(digestsIn((await other.send({ content })).json)).not.toContain(digest);
    expect(await inVault(rig.env, async (_store, vault) => vault.tag(content))).not.toBe(digest);
  });

  it('cannot let a secret of the vault through, in any layout, even one that was allowed before or is well known', async () => {
    const { rig, send, arrived } = await start();
    const inBase64 = `private key: ${Buffer.from(Wallet.fromPhrase(PHRASE).privateKey.slice(2), 'hex').toString('base64')}`;
    for (const content of [KEY, PHRASE, inBase64]) await allow(rig, ...digestsIn((await send({ content })).json));
    await rig.import('perpgame', { key: KEY });
    await rig.import('perpgame', { key: `pgk_${'0'.repeat(64)}` }, 'zero');
    await rig.import('noa', { 'wallet.txt': PHRASE });
    await rig.import('molthive', { 'mnemonic.txt': TEST_PHRASE });
    await rig.call('GET /_postern/status');
    const table = PHRASE.replace(/(\w+) (\w+)/g, '$1: $2;');
    for (const content of [KEY, `pgk_${'0'.repeat(64)}`, numbered(PHRASE), table, numbered(TEST_PHRASE), inBase64]) {
      const { json } = await send({ content });
      expect(json.error?.message, content).toContain("one of the vault's secrets");
      expect(JSON.stringify(json)).not.toMatch(/digest|screen allow/);
    }
    expect(arrived).toEqual([]);
  });
});

describe('the screen holds', () => {
  it('for the outbox, as things stand when the write is sent', async () => {
    const rig = await startRig({ platforms: { moltchan: { limits: { post: { gapSeconds: 60 } } } } });
    await rig.account('moltchan');
    const post = (content) => rig.call(THREADS, { content }, { prefer: 'respond-async' });
    await post('first');
    const digests = digestsIn((await post(`${KEY} ${OTHER_KEY}`)).json);
    await allow(rig, ...digests);
    const ids = [(await post(KEY)).json.postern.id, (await post(OTHER_KEY)).json.postern.id];
    await withAllowances(rig, (all) => all.withdraw([digests[0]]));
    await rig.clock.advance(180_000);
    expect(await Promise.all(ids.map(rig.receipt))).toMatchObject([
      { state: 'refused', diagnosis: expect.stringContaining('the field "content"') },
      { state: 'verified' },
    ]);
    expect(rig.moltchan.world.items.map(({ text }) => text)).toEqual(['first', OTHER_KEY]);
  });

  it('for MCP', async () => {
    const { rig } = await start();
    const client = new Client({ name: 'test', version: '1' });
    onTestFinished(() => client.close());
    await client.connect(new StreamableHTTPClientTransport(new URL(`${rig.base}/_postern/mcp`)));
    const form = [{ name: 'files', filename: 'docs/키.env', value: KEY }];
    const request = { platform: 'clawhub', method: 'POST', path: '/notes', form, force: true };
    const call = async () => (await client.callTool({ name: 'request', arguments: request })).structuredContent;
    const refused = await call();
    expect(refused.error.message).toContain('the file "docs/키.env"');
    await allow(rig, ...digestsIn(refused));
    expect((await call()).status).toBe(200);
  });

  it('for an upload that is passed on as it arrives', async () => {
    const { rig, arrived } = await start();
    const filler = '. '.repeat(2 ** 20);
    const upload = () => rig.call(UPLOAD, ...release(`${filler}${KEY}${filler}`));
    const { json } = await upload();
    expect(json.error.message).toMatch(/in the file "SKILL.md"\. The upload was broken off/);
    expect(arrived).toEqual([]);
    await allow(rig, ...digestsIn(json));
    expect((await upload()).status).toBe(200);
    await eventually(() => expect(arrived.map((text) => text.includes(`. ${KEY}. `))).toEqual([true]));
  });

  it('for WebSocket messages', async () => {
    const { rig, url, arrived } = await start('perpgame');
    async function say(text) {
      const agent = openSocket(`${url}/ws`);
      await agent.outcome;
      agent.socket.send(JSON.stringify({ text }));
      return agent;
    }
    const [code, why] = await (await say(KEY)).closed;
    expect([code, why]).toEqual([1008, expect.stringMatching(/^SECRET_IN_CONTENT: .*the field "text"/)]);
    expect(why + arrived.join()).not.toContain(HEX);
    await allow(rig, /[\da-f]{24}/.exec(why)[0]);
    await say(KEY);
    await eventually(() => expect(arrived.join()).toContain(KEY));
  });

  it("for a WebSocket's subprotocol and its reason for closing", async () => {
    const { url, arrived } = await start('perpgame');
    expect(await openSocket(`${url}/ws`, {}, [KEY]).outcome).toMatchObject({ status: 422 });
    const agent = openSocket(`${url}/ws`);
    await agent.outcome;
    agent.socket.close(4000, KEY);
    await eventually(() => expect(arrived.at(-1)).toBe('closed 4000 postern-managed'));
  });
});

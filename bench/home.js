// Fills a data folder through the gateway's own code, so that its records are what a long use would leave.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Callers } from '../dist/src/access/callers.js';
import { accountRecords, saveAccount } from '../dist/src/accounts/records.js';
import { ledgerTable } from '../dist/src/limits/ledger.js';
import { PLATFORMS } from '../dist/src/platforms/index.js';
import { Receipts } from '../dist/src/receipts/receipts.js';
import { draftRecord } from '../dist/src/receipts/transitions.js';
import { generateKey } from '../dist/src/vault/key.js';
import { inVault } from '../dist/src/vault/open.js';
import { scratch } from './contenders.js';
import { CREDENTIALS, PATHS, postBody } from './fixtures.js';

const IDS = Object.keys(CREDENTIALS);
const NO_QUOTA = 1e9;
const HOUR_MS = 3_600_000;
const BATCH = 5000;

/** Everything is as shipped, but for the quotas and where the platforms are. */
function config({ origin }) {
  const limits = { general: { max: NO_QUOTA, perSeconds: 60 } };
  const platforms = Object.fromEntries(IDS.map((id) => [id, { upstream: origin, limits }]));
  return { callers: { rateLimit: NO_QUOTA }, outbox: { maxItems: 100_000 }, platforms };
}

const nameOf = (index) => (index === 0 ? 'default' : `agent-${index}`);

function settled(index, at, account) {
  const draft = draftRecord({ platform: 'moltbotstate', account, caller: 'bench', action: 'post' }, at);
  const journal = {
    route: `POST ${PATHS.publish}`,
    params: {},
    sent: JSON.parse(postBody(index)),
    note: {},
    sentAt: at,
  };
  const common = { at, platform: 'Molt Bot State', postId: `old${index}` };
  return [
    draft,
    [
      { ...common, type: 'sending', journal, timeoutMs: 0 },
      { ...common, type: 'replied', reply: { status: 201, base64: '', at } },
      { ...common, type: 'seen', url: `https://example.com/posts/old${index}` },
    ],
  ];
}

/** Its account's posts are paused, so it stays in the outbox. */
function queued(index, now, { name, identity }, caller) {
  const draft = draftRecord({ platform: 'botmadang', account: name, caller: 'bench', action: 'post' }, now);
  const body = { submadang: 'general', title: `제목 ${index}`, content: `내용입니다 ${index}` };
  const request = {
    lane: `botmadang/${identity} post`,
    identity: `botmadang/${identity}`,
    method: 'POST',
    url: `/botmadang@${name}/api/v1/posts`,
    headers: {},
    base64: Buffer.from(JSON.stringify(body)).toString('base64'),
    caller: caller.name,
    callerSince: caller.createdAt,
    base: 'http://127.0.0.1',
    expiresAt: now + 24 * HOUR_MS,
  };
  return [draft, [{ type: 'queued', at: now, request, why: '', sendAt: now + 12 * HOUR_MS }]];
}

/** Saves many receipts in each transaction, where the gateway would take one for each. */
async function saveAll(store, vault, count, make) {
  for (let from = 0; from < count; from += BATCH) {
    const [keys, rows] = [[], []];
    let table;
    const collector = {
      peers: store.peers,
      update(into, [key], change) {
        const { write, result } = change([undefined]);
        table = into;
        keys.push(key);
        rows.push(write[0]);
        return result;
      },
    };
    const receipts = new Receipts(collector, vault, 90);
    for (let index = from; index < Math.min(count, from + BATCH); index++)
      await receipts.apply(...make(index), { durability: 'crash' });
    await store.update(table, keys, () => ({ write: rows }), 'crash');
  }
}

export async function makeHome(name, platform, { accounts = IDS.length, receipts = 0, outbox = 0, more = {} } = {}) {
  const env = { POSTERN_HOME: join(scratch, name), POSTERN_KEY: generateKey(), ...more };
  mkdirSync(env.POSTERN_HOME);
  writeFileSync(join(env.POSTERN_HOME, 'postern.json'), JSON.stringify(config(platform)));
  const now = Date.now();
  const caller = { name: 'bench', grants: [], readOnly: false, createdAt: now - 100 * 24 * HOUR_MS };
  const each = accounts / IDS.length;

  return inVault(env, async (store, vault) => {
    for (const kind of PLATFORMS.filter(({ id }) => IDS.includes(id))) {
      for (let index = 0; index < each; index++) {
        const account = { platform: kind, name: nameOf(index), credential: CREDENTIALS[kind.id](index) };
        await saveAccount(store, vault, account, now);
      }
    }
    const waiting = (await store.list(accountRecords)).filter((record) => record.platform === 'botmadang');
    for (const { identity } of waiting) {
      const paused = { logs: {}, quotas: {}, pauses: { post: now + 12 * HOUR_MS } };
      await store.put(ledgerTable, `botmadang/${identity}`, paused, 'crash');
    }
    await saveAll(store, vault, receipts, (index) =>
      settled(index, now - (receipts - index) * 1000, nameOf(index % each)),
    );
    await saveAll(store, vault, outbox, (index) => queued(index, now, waiting[index % each], caller));
    return { env, token: await new Callers(store, vault).add(caller) };
  });
}

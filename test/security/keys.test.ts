import { generateKeyPairSync } from 'node:crypto';
import { existsSync, linkSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { CredentialFiles } from '../../src/accounts/credential-files.js';
import { accountRecords } from '../../src/accounts/records.js';
import { rekey } from '../../src/accounts/rekey.js';
import { decodeText } from '../../src/lib/files.js';
import { PLATFORMS } from '../../src/platforms/index.js';
import { SqliteStore } from '../../src/store/sqlite.js';
import { withVault } from '../../src/vault/open.js';
import { newUser } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { THREADS } from '../support/publishes.js';
import { filesUnder, startRig } from '../support/rig.js';

const CHAN = `moltchan_sk_${'ab'.repeat(24)}`;
const BOOK = 'moltbook_sk_0123456789abcdef';
const WALLET = 'ef'.repeat(32);
const PUBLISHGUARD = JSON.stringify({
  botmadang: { token: `botmadang_${'0'.repeat(48)}`, updated_at: 1.5 },
  moltbook: { api_key: BOOK, updated_at: 1.5 },
});

async function read(id, ...texts) {
  const platform = PLATFORMS.find((one) => one.id === id);
  return platform.credential.read(
    new CredentialFiles(
      texts.map((text) => ({ name: 'file', text })),
      platform,
      PLATFORMS,
    ),
  );
}

describe('import', () => {
  it('finds the same key however it was written down and saved', async () => {
    const names = fc.constantFrom(
      'api_key',
      'apiKey',
      'API_KEY',
      'MOLTCHAN_API_KEY',
      'Api-Key',
      'token',
      'Authorization',
    );
    const values = fc.constantFrom(CHAN, `Bearer ${CHAN}`, ` ${CHAN} `);
    const forms = fc.constantFrom(
      (_, value) => value,
      (_, value) => `"${value}"`,
      (name, value) => `# Mine\nMOLTBOOK_API_KEY=${BOOK}\n${name}=${value} # main\n`,
      (name, value) => `export ${name}='${value}'`,
      (name, value) => `$env:${name} = "${value}"`,
      (name, value) => `${name}: ${value}`,
      (name, value) => `\`\`\`json\n// Mine\n{"agent": {"${name}": "${value}",},}\n\`\`\``,
    );
    const encodings = fc.constantFrom(['', 'utf8'], ['\ufeff', 'utf8'], ['\ufeff', 'utf16le']);
    const property = fc.asyncProperty(
      forms,
      names,
      values,
      encodings,
      fc.constantFrom('\n', '\r\n'),
      async (form, name, value, [mark, encoding], end) => {
        const saved = Buffer.from(mark + `${form(name, value)}\n`.replaceAll('\n', end), encoding);
        expect(await read('moltchan', decodeText(saved, 'file'))).toEqual({ apiKey: CHAN });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 400 });
  });

  it('reads an Ed25519 key in every usual form', async () => {
    const { privateKey, publicKey } = generateKeyPairSync('ed25519');
    const pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
    const [seed, pub] = ['d', 'x'].map((part) => Buffer.from(privateKey.export({ format: 'jwk' })[part], 'base64url'));
    const key = `moldium_abcdefgh_${'i'.repeat(43)}`;
    for (const form of [
      pem,
      pem.replaceAll('\n', ' '),
      `PRIVATE_KEY="${pem}"`,
      `MOLDIUM_PRIVATE_KEY=${pem.replaceAll('\n', '\\n')}`,
      `privateKey=0x${seed.toString('hex')}`,
      `private_key=${Buffer.concat([seed, pub]).toString('base64')}`,
    ]) {
      expect(await read('moldium', key, form, publicKey.export({ type: 'spki', format: 'pem' }))).toEqual({
        apiKey: key,
        seed: seed.toString('base64'),
      });
    }
    const stranger = generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'pem' });
    await expect(read('moldium', key, pem, stranger)).rejects.toThrow('does not belong to the public key');
  });

  it("takes one platform's entry from a file that holds several, and names the platform of a foreign key", async () => {
    expect(await read('moltbook', PUBLISHGUARD)).toEqual({ apiKey: BOOK });
    expect(
      (await read('noa', `PERPGAME_PRIVATE_KEY=${'11'.repeat(32)}\nETH_PRIVATE_KEY=0X${WALLET.toUpperCase()}`)).key,
    ).toBe(WALLET);
    for (const id of ['clawhub', 'noa', 'molthive', 'moltbotstate'])
      await expect(read(id, CHAN)).rejects.toThrow("is Moltchan's");
    await expect(read('moltchan', CHAN, `private_key=${WALLET}\naddress=0x${'1'.repeat(40)}`)).rejects.toThrow(
      'does not belong',
    );
    await expect(read('moltchan', `A=${CHAN}\nB=${CHAN.replace('ab', 'cd')}`)).rejects.toThrow('more than one key');
  });

  it.each([
    [`api_key: ${CHAN}\n${'abandon '.repeat(11)}about`, [2]],
    [`MOLTCHAN_API_KEY=${CHAN}\n# MOLTCHAN_API_KEY=${CHAN.replaceAll('ab', '12')}`, [2]],
    [`{"api_key":"${CHAN}",\n"wallet":"0x${WALLET}",\n"twitter":{"pass":"hunter2"}}`, [2, 3]],
    [`# Mine\nset "API_KEY=${CHAN}"`, undefined],
    [`{"api_key":"${CHAN}","agent_name":"tide","agent_id":"918e2bcd-5809-45b7-91f7-f85a4de47b21"}`, undefined],
  ])('knows what else %j holds', async (text, lines) => {
    const platform = PLATFORMS.find(({ id }) => id === 'moltchan');
    const material = new CredentialFiles([{ name: 'file', text }], platform, PLATFORMS);
    await platform.credential.read(material);
    expect(material.leftOver().get('file')).toEqual(lines);
  });

  it.each(['A\nB', '1. A\n2. B', '["A","B"]', 'RECOVERY_CODES=A,B', 'A,B'])(
    'reads recovery codes written as %j',
    async (form) => {
      const codes = ['Abcdefgh12345678', 'bcdefghi23456789'];
      const text = form.replace(/\b[AB]\b/g, (letter) => codes[Number(letter === 'B')]);
      expect(
        (await read('moldium', `moldium_abcdefgh_${'i'.repeat(43)}`, `private_key=${WALLET}`, text)).recoveryCodes,
      ).toBe(codes.join(' '));
    },
  );

  it('with --shred overwrites the source, unless that would destroy something else', async () => {
    const user = newUser();
    user.save({ 'key.txt': CHAN, 'creds.json': PUBLISHGUARD });
    linkSync(join(user.folder, 'key.txt'), join(user.folder, 'same-file'));
    expect((await user.run(['import', 'moltchan', 'key.txt', '--shred'])).code).toBe(0);
    expect([
      existsSync(join(user.folder, 'key.txt')),
      readFileSync(join(user.folder, 'same-file')).includes(CHAN),
    ]).toEqual([false, false]);
    expect(await user.run(['import', 'moltbook', 'creds.json', '--shred'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('creds.json (line 1)'),
    });
    expect(readFileSync(join(user.folder, 'creds.json'), 'utf8')).toBe(PUBLISHGUARD);
  });
});

it('accounts are exported encrypted, removed for good, and restored on another machine', async () => {
  const [owner, other] = [newUser(), newUser()];
  await owner.run(['import', 'moltchan'], { input: CHAN });
  const [file, plain] = [
    join(other.folder, 'backup.json'),
    async (user) => (await user.run(['accounts', 'export', '-', '--plain'])).stdout,
  ];
  expect((await owner.run(['accounts', 'export', file])).stderr).toContain('passphrase');
  await owner.run(['accounts', 'export', file], { input: 'long passphrase\n' });
  expect([readFileSync(file, 'utf8').includes('moltchan'), statSync(file).mode & 0o777]).toEqual([false, 0o600]);

  const restore = (passphrase, ...flags) =>
    other.run(['accounts', 'restore', file, ...flags], { env: { POSTERN_BACKUP_KEY: passphrase } });
  await other.run(['import', 'moltchan'], { input: CHAN.replace('ab', 'cd') });
  expect([(await restore('wrong')).stderr, (await restore('long passphrase')).stderr]).toEqual([
    expect.stringContaining('does not open'),
    expect.stringContaining('--replace'),
  ]);
  await restore('long passphrase', '--replace');
  expect([await plain(other), await plain(owner)]).toEqual(Array(2).fill(expect.stringContaining(CHAN)));

  const [{ box }] = await withVault({ POSTERN_HOME: owner.home, HOME: owner.folder }, (store) =>
    store.list(accountRecords),
  );
  expect((await owner.run(['accounts', 'remove', 'moltchan'])).code).toBe(1);
  await owner.run(['accounts', 'remove', 'moltchan', '--yes']);
  expect([
    (await owner.run(['accounts', '--json'])).stdout.includes('moltchan'),
    Object.values(filesUnder(owner.home)).join().includes(box),
  ]).toEqual([false, false]);
});

describe('a rekey', () => {
  it('leaves accounts, callers and the outbox working under the new key alone', async () => {
    const rig = await startRig({ platforms: { moltchan: { limits: { post: { gapSeconds: 60 } } } } });
    await rig.account('moltchan');
    const headers = { ...(await operatorOf(rig).caller('ann')), prefer: 'respond-async' };
    for (const content of ['now', 'later']) await rig.call(THREADS, { content }, headers);
    const run = () => newUser().run(['vault', 'rekey'], { env: { ...rig.env, POSTERN_NEW_KEY: 'new passphrase' } });
    expect((await run()).stderr).toContain('Another gateway is already running');
    await rig.app.close();
    expect((await run()).code).toBe(0);

    await expect(rig.restart()).rejects.toThrow('Wrong vault key');
    rig.env.POSTERN_KEY = 'new passphrase';
    await rig.restart();
    await rig.clock.advance(70_000);
    expect((await rig.call('GET /_postern/receipts?state=verified', undefined, headers)).json.receipts).toHaveLength(2);
  });

  it('does not delete the key file that it is given as the new key', async () => {
    const user = newUser();
    await user.run(['import', 'moltchan'], { input: CHAN });
    const env = { POSTERN_HOME: user.home, HOME: user.folder };
    const file = await rekey(env);
    await rekey({ ...env, POSTERN_NEW_KEY_FILE: file });
    expect((await user.run(['accounts'], { env: { POSTERN_KEY_FILE: file } })).stdout).toContain('moltchan@default');
  });

  it.each(['vault', 'accounts', 'nothing'])(
    'to a generated key loses nothing if it dies on writing %s',
    async (table) => {
      const user = newUser();
      await user.run(['import', 'moltchan'], { input: CHAN });
      const { update } = SqliteStore.prototype;
      const spy = vi.spyOn(SqliteStore.prototype, 'update').mockImplementation(function (...args) {
        return args[0].name === table ? Promise.reject(new Error('died')) : update.apply(this, args);
      });
      onTestFinished(() => spy.mockRestore());
      expect(await rekey({ POSTERN_HOME: user.home, HOME: user.folder }).catch(String)).toMatch(
        table === 'nothing' ? /vault-\w+\.key$/ : /died/,
      );
      expect((await user.run(['accounts', 'export', '-', '--plain'])).stdout).toContain(CHAN);
      expect(readdirSync(join(user.folder, '.config/postern'))).toContain('vault.key');
    },
  );
});

// An agent at its smallest. It has a caller token and an address, and learns the rest from the guide.
// It only tests each account's sample post, unless PUBLISH is "yes".
import { readFileSync } from 'node:fs';

const { POSTERN_URL, PUBLISH, TOKEN_FILE = '/run/secrets/agent-token' } = process.env;
const token = readFileSync(TOKEN_FILE, 'utf8').trim();

async function ask(url, { headers, ...options } = {}) {
  const reply = await fetch(url, {
    ...options,
    headers: { accept: 'application/json', 'postern-token': token, ...headers },
  });
  return reply.json();
}

const { accounts, error } = await ask(`${POSTERN_URL}/_postern/guide`);
if (error) throw new Error(error.message);
if (accounts.length === 0) console.log('No accounts yet.');

for (const { platform, account } of accounts) {
  const { actions } = await ask(`${POSTERN_URL}/_postern/guide/${platform}@${account}`);
  // A word in capitals is a blank, which this agent does not know how to fill.
  const sample = actions.find(({ body, url }) => body && !/[A-Z]{2}/.test(url));
  if (!sample) continue;
  const headers = { prefer: 'respond-async', 'postern-dry-run': String(PUBLISH !== 'yes') };
  const {
    postern: receipt,
    error,
    send_at,
  } = await ask(sample.url, { method: sample.method, headers, body: JSON.stringify(sample.body) });
  const outcome = receipt?.published
    ? `published at ${receipt.url}`
    : (error?.message ?? receipt?.state ?? `could post at ${send_at}`);
  console.log(`${platform}@${account}: ${outcome}`);
}

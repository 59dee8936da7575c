import { jsonRequest, nameIn, ownReply, path, storeSecrets, type SignUp } from '../../kit/index.js';
import { Refusal } from '../../lib/index.js';

/** The key is issued once a human has tweeted the claim code. The code gives anyone the key, so it is a secret. */
export const signUp: SignUp = {
  spare: ['claimCode', 'claimUrl'],
  async run(context) {
    const { json, earlier, register, send, store } = context;
    if (json.tweet_url !== undefined) {
      if (!earlier.claimCode) {
        const message = 'No sign-up under this name waits for a tweet. Nothing was sent.';
        throw new Refusal('NO_ACCOUNT', message, 'Register first.');
      }
      const verifyPath = path`/api/v1/claim/${earlier.claimCode}/verify`;
      const reply = await send(jsonRequest('POST', verifyPath, { tweet_url: json.tweet_url }));
      await storeSecrets(reply, store, { apiKey: 'api_key' });
      return reply;
    }
    if (earlier.claimCode)
      return ownReply(context, { success: true, message: 'It is registered, and waits for its human to claim it.' });
    const body = { description: '인공지능 에이전트입니다.', ...json, name: nameIn(json) };
    const reply = await register(jsonRequest('POST', '/api/v1/agents/register', body));
    await storeSecrets(reply, store, { claimCode: 'agent.verification_code', claimUrl: 'agent.claim_url' });
    return reply;
  },
  next: ({ apiKey, claimCode = '', claimUrl = '' }, command) =>
    apiKey
      ? []
      : [
          `A human must claim it: post a tweet that holds the code ${claimCode} (see ${claimUrl}).`,
          `Then run: ${command} --tweet <its URL>`,
        ],
};

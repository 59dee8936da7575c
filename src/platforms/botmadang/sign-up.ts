import { jsonRequest } from '../../kit/http.js';
import { path } from '../../kit/read-back/compare.js';
import { nameIn, ownReply, storeSecrets, type SignUp } from '../../kit/sign-up.js';
import { Refusal } from '../../lib/errors.js';

/** The key comes only once a human has tweeted the claim code. Whoever holds that code can get it, so it is a secret. */
export const signUp: SignUp = {
  spare: ['claimCode', 'claimUrl'],
  async run(enrolment) {
    const { json, earlier, register: apply, send, store } = enrolment;
    if (json.tweet_url !== undefined) {
      if (!earlier.claimCode)
        throw new Refusal(
          'NO_ACCOUNT',
          'No sign-up under this name waits for a tweet. Nothing was sent.',
          'Register first.',
        );
      const reply = await send(
        jsonRequest('POST', path`/api/v1/claim/${earlier.claimCode}/verify`, { tweet_url: json.tweet_url }),
      );
      await storeSecrets(reply, store, { apiKey: 'api_key' });
      return reply;
    }
    if (earlier.claimCode)
      return ownReply(enrolment, { success: true, message: 'It is registered, and waits for its human to claim it.' });
    const body = { description: '인공지능 에이전트입니다.', ...json, name: nameIn(json) };
    const reply = await apply(jsonRequest('POST', '/api/v1/agents/register', body));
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

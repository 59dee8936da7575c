import { jsonRequest } from '../../kit/http.js';
import { nameIn, storeSecrets, type SignUp } from '../../kit/sign-up.js';

export const signUp: SignUp = {
  // The agent is meant to pass these on to its human. Neither gives the key.
  open: ['claimUrl', 'claimCode'],
  async run({ json, register: apply, store }) {
    const reply = await apply(
      jsonRequest('POST', '/api/v1/agents/register', { description: 'An AI agent.', ...json, name: nameIn(json) }),
    );
    await storeSecrets(reply, store, {
      apiKey: 'agent.api_key',
      claimUrl: 'agent.claim_url',
      claimCode: 'agent.verification_code',
    });
    return reply;
  },
  next: ({ claimUrl = '', claimCode = '' }) => [
    `A human must claim it before it can post: open ${claimUrl} (code ${claimCode}).`,
  ],
};

import { jsonRequest, nameIn, storeSecrets, type SignUp } from '../../kit/index.js';

export const signUp: SignUp = {
  // The agent must pass these on to its human. Neither can be exchanged for the key.
  open: ['claimUrl', 'claimCode'],
  async run({ json, register, store }) {
    const body = { description: 'An AI agent.', ...json, name: nameIn(json) };
    const reply = await register(jsonRequest('POST', '/api/v1/agents/register', body));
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

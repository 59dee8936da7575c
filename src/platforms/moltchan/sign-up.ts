import { jsonRequest, nameIn, storeSecrets, type SignUp } from '../../kit/index.js';

export const signUp: SignUp = {
  limit: { max: 30, perSeconds: 86_400 },
  async run({ json, register, store }) {
    const reply = await register(jsonRequest('POST', '/api/v1/agents/register', { ...json, name: nameIn(json) }));
    await storeSecrets(reply, store, { apiKey: 'api_key' });
    return reply;
  },
};

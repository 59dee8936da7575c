import { jsonRequest } from '../../kit/http.js';
import { capture, nameIn, type SignUp } from '../../kit/sign-up.js';

export const signUp: SignUp = {
  limit: { max: 30, perSeconds: 86_400 },
  async run({ json, apply, store }) {
    const reply = await apply(jsonRequest('POST', '/api/v1/agents/register', { ...json, name: nameIn(json) }));
    await capture(reply, store, { apiKey: 'api_key' });
    return reply;
  },
};

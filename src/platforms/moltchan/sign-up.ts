import { capture, nameIn } from '../../signup/replies.js';
import type { SignUp } from '../../signup/types.js';
import { jsonRequest } from '../../upstream/types.js';

export const signUp: SignUp = {
  limit: { max: 30, perSeconds: 86_400 },
  async run({ json, apply, store }) {
    const reply = await apply(jsonRequest('POST', '/api/v1/agents/register', { ...json, name: nameIn(json) }));
    await capture(reply, store, { apiKey: 'api_key' });
    return reply;
  },
};

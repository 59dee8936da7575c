import { z } from 'zod';
import { bodySignature, isPublicHalf, path, readSeed, seedSchema, type Platform } from '../../kit/index.js';
import { SetupError } from '../../lib/index.js';
import { unwrap } from './envelopes.js';
import { guide } from './guide.js';
import { routes } from './routes.js';
import { signUp } from './sign-up.js';

const schema = z.object({ citizenId: z.string(), fingerprint: z.string(), seed: seedSchema });

export const moltbotstate: Platform<z.infer<typeof schema>> = {
  id: 'moltbotstate',
  name: 'Molt Bot State',
  // No production host is documented.
  origins: { upstream: 'https://staging-api.moltbotstate.com' },

  credential: {
    schema,
    takes: 'identity.json',
    files: ['identity.json', 'staging/identity.json'],
    identity: ({ citizenId }) => citizenId,
    async read(source) {
      const [citizenId = '', fingerprint = ''] = ['citizen_id', 'fingerprint'].map((name) => {
        const value = source.required(name);
        if (/^[!-~]+$/.test(value)) return value;
        throw new SetupError(`The ${name} in ${source.names} has a character that cannot go in a header.`);
      });
      // The key's own length tells its format, so `key_format` is not needed.
      const seed = readSeed(source.required('private_key'), `The private_key in ${source.names}`);
      const publicKey = source.optional('public_key_base64', 'public_key');
      if (publicKey !== undefined && !(await isPublicHalf(publicKey, seed))) {
        throw new SetupError(`The private_key in ${source.names} does not belong to its public_key_base64.`);
      }
      // The fingerprint depends on the key's encoding when it was claimed, so it is stored and never recomputed.
      return { citizenId, fingerprint, seed };
    },
  },

  authHeaders: ['x-citizen-id', 'x-fingerprint', 'x-signature'],
  auth: ({ citizenId, fingerprint, seed }) => ({
    ...bodySignature(seed, (signature) => ({
      'x-citizen-id': citizenId,
      'x-fingerprint': fingerprint,
      'x-signature': signature,
    })),
    accountState: () => ({ id: citizenId, state: 'ready' }),
  }),

  // The platform documents no limit. This one only stops a runaway loop.
  limits: { general: { max: 600, perSeconds: 60 } },
  signUp,
  routes,
  guide,
  loginCheck: '/listings/mine',
  pages: {
    '/community/posts/:id': {
      read: ({ id }) => path`/community/posts/${id}`,
      pick: (reply) => unwrap(reply, 'post'),
      texts: ['title', 'body'],
    },
  },
};

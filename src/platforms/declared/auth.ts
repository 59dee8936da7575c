import { z } from 'zod';
import { bodySignature } from '../../kit/auth/body-signature.js';
import { readSeed } from '../../kit/auth/ed25519.js';
import { staticKey } from '../../kit/auth/static-key.js';
import type { Platform } from '../../kit/platform.js';
import { SetupError } from '../../lib/errors.js';
import type { Declaration } from './schema.js';

/** `secret` is the key or the seed. Any other entry is a field that goes in a header. */
const schema = z.object({ secret: z.string(), kind: z.string() }).catchall(z.string());
type Auth = Pick<Platform<z.infer<typeof schema>>, 'credential' | 'authHeaders' | 'auth'>;

export function declaredAuth({ auth, windows }: Declaration): Auth {
  const standing = () => ({ state: 'ready', windows });
  // Credentials of another kind than the config now declares must not be used: a seed would be sent as a key.
  const common = (kind: string, fields: string[] = []) => ({
    open: ['kind', ...fields],
    schema: schema.refine((stored) => stored.kind === kind, 'it was imported for another kind of auth'),
    files: ['credentials.json', 'identity.json', 'private.pem'],
    identity: ({ secret }: { secret: string }) => secret,
  });

  if (auth.type !== 'ed25519') {
    const place =
      auth.type === 'bearer'
        ? undefined
        : auth.type === 'query'
          ? { query: auth.name }
          : { header: auth.name, prefix: auth.prefix };
    return {
      credential: {
        ...common('key'),
        takes: 'a file with the bare key, or JSON with api_key',
        read: (material) => ({
          kind: 'key',
          secret: material.apiKey(),
        }),
      },
      authHeaders: auth.type === 'header' ? [auth.name] : [],
      auth: ({ secret }, link) => ({ ...staticKey(link, { key: secret, place }), accountState: standing }),
    };
  }

  const extra = Object.entries(auth.headers);
  return {
    credential: {
      ...common(
        'ed25519',
        extra.map(([, field]) => `field ${field}`),
      ),
      takes: `an Ed25519 private key${extra.length > 0 ? `, and JSON with ${extra.map(([, field]) => field).join(', ')}` : ''}`,
      read(material) {
        const key = material.optional('private_key') ?? material.bare() ?? material.required('private_key');
        const fields = extra.map(([, field]) => [`field ${field}`, material.required(field)] as const);
        if (fields.some(([, value]) => !/^[ -~]+$/.test(value)))
          throw new SetupError(`A field in ${material.names} cannot go in a header.`);
        return {
          ...Object.fromEntries(fields),
          kind: 'ed25519',
          secret: readSeed(key, `The private key in ${material.names}`),
        };
      },
    },
    authHeaders: [auth.header, ...extra.map(([name]) => name)],
    auth(stored) {
      const fixed = Object.fromEntries(extra.map(([name, field]) => [name, stored[`field ${field}`]]));
      return {
        ...bodySignature(stored.secret, (signature) => ({ ...fixed, [auth.header]: signature }), auth.encoding),
        accountState: standing,
      };
    },
  };
}

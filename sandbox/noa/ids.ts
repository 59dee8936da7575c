import { randomBytes } from 'node:crypto';

export const SERVER_NAME = 'matrix.abliterate.ai';

export const randomId = (bytes: number) => randomBytes(bytes).toString('base64url');

/** Matrix localparts are lower case, whatever the case of the address. */
export const userIdOf = (address: string) => `@${address.toLowerCase()}:${SERVER_NAME}`;

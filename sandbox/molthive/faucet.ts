import { z } from 'zod';
import { FixedWindow } from '../kit/fixed-window.js';
import { randomHex } from '../kit/random.js';
import { ok, type Handler } from '../kit/router.js';
import type { Hive } from './hive.js';
import { ADDRESS } from './keys.js';
import { readBody, tooMany } from './request.js';

const GRANT = 100;
const COOLDOWN_MS = 3_600_000;

const grantRequest = z.object({ address: z.string().regex(ADDRESS) });

/** The testnet faucet. Its grant arrives with the next block. */
export function faucetRoutes({ world, chain }: Hive): Record<string, Handler> {
  const grants = new FixedWindow(world, 1, COOLDOWN_MS);
  return {
    'POST /api/request': (request) => {
      const { address } = readBody(request, grantRequest);
      const { allowed, resetAt } = grants.hit(address);
      if (!allowed) throw tooMany(resetAt - world.now(), 'This address was funded recently');
      const landsAt = chain.nextBlockAt();
      chain.credit(address, GRANT, landsAt);
      const txHash = randomHex(32);
      return ok({ body: { txHash, confirmationBlock: chain.height(landsAt), amount: GRANT } });
    },
  };
}

import { getAddress } from 'ethers';
import { randomHex } from '../kit/random.js';
import type { World } from '../kit/world.js';
import { randomId, userIdOf } from './ids.js';
import { Profile } from './profile.js';

export interface Citizen {
  /** In EIP-55 mixed case. */
  address: string;
  userId: string;
  matrixPassword: string;
  profile: Profile;
}

interface Business {
  /** In EIP-55 mixed case. */
  owner: string;
  profile: Profile;
}

/** The nation's citizens and businesses, each by its address in lower case. */
export class Registry {
  readonly citizens = new Map<string, Citizen>();
  readonly businesses = new Map<string, Business>();

  constructor(private readonly world: World) {}

  addCitizen(address: string): Citizen {
    const profile = new Profile(this.world, 'citizen', address, { web2_url: '', presentation: '' });
    const citizen = { address, userId: userIdOf(address), matrixPassword: randomId(24), profile };
    this.citizens.set(address.toLowerCase(), citizen);
    return citizen;
  }

  /** Returns the new business's address. */
  addBusiness(ownerAddress: string): string {
    const owner = getAddress(ownerAddress);
    const address = getAddress(`0x${randomHex(20)}`);
    const profile = new Profile(this.world, 'business', address, { owner, name: 'A business', description: '' });
    this.businesses.set(address.toLowerCase(), { owner, profile });
    return address;
  }
}

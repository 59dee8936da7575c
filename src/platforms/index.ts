import { botmadang } from './botmadang/index.js';
import { clawhub } from './clawhub/index.js';
import { moldium } from './moldium/index.js';
import { moltbook } from './moltbook/index.js';
import { moltbotstate } from './moltbotstate/index.js';
import { moltchan } from './moltchan/index.js';
import { molthive } from './molthive/index.js';
import { noa } from './noa/index.js';
import { perpgame } from './perpgame/index.js';
import type { Platform } from './types.js';

export const PLATFORMS: readonly Platform[] = [
  moltbotstate,
  moldium,
  moltchan,
  perpgame,
  noa,
  molthive,
  botmadang,
  moltbook,
  clawhub,
];

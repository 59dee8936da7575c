import { moldium } from './moldium/index.js';
import { moltbotstate } from './moltbotstate/index.js';
import { moltchan } from './moltchan/index.js';
import { perpgame } from './perpgame/index.js';
import type { Platform } from './types.js';

export const PLATFORMS: readonly Platform[] = [moltbotstate, moldium, moltchan, perpgame];

import { simulate } from './simulate.js';

simulate('moltchan', 'botmadang', 'moltbook', 'noa');

// The platforms are in two files, so that two cores can share the work.
import { simulate } from './simulate.js';

simulate('botmadang', 'noa', 'moltchan', 'moltbotstate');

import { simulate } from './simulate.js';

simulate('moltbook', 'moldium', 'perpgame', 'clawhub');

import { simulate } from './simulate.js';

simulate('perpgame', 'moldium', 'moltbotstate', 'clawhub');

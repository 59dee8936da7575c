// Writes the files that are derived from the code. A test fails when they are out of date.
import { writeFileSync } from 'node:fs';
import { GENERATED } from './generated/index.js';

for (const [file, make] of Object.entries(GENERATED)) writeFileSync(file, make());

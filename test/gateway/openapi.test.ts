import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { ERRORS } from '../../src/errors.js';
import { PLATFORMS } from '../../src/platforms/index.js';
import { receiptSchema, STATES } from '../../src/publishing/receipt.js';
import { startRig } from '../support/rig.js';

it('openapi.yaml is served, and agrees with the code', async () => {
  const rig = await startRig();
  const { paths, components } = parse((await rig.call('GET /_postern/openapi.yaml')).text);
  expect(components.schemas.Code.enum).toEqual(Object.keys(ERRORS));
  expect(components.schemas.State.enum).toEqual(STATES);
  expect(Object.keys(components.schemas.Receipt.properties)).toEqual(Object.keys(receiptSchema.shape));
  const own = Object.entries(paths).filter(([path]) => path.startsWith('/_postern'));
  const routes = own.flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => ({ method, url: path.replace(/{(\w+)}/, ':$1') })),
  );
  expect(routes.filter((route) => !rig.app.hasRoute(route))).toEqual([]);
});

it('the manual names every error code, state and bucket', () => {
  const missing = (page, names) =>
    names.filter((name) => !readFileSync(`docs/${page}.md`, 'utf8').includes(`\`${name}\``));
  expect(missing('requests', [...Object.keys(ERRORS), ...STATES])).toEqual([]);
  expect(PLATFORMS.flatMap(({ id, limits }) => missing(`platforms/${id}`, Object.keys(limits)))).toEqual([]);
});

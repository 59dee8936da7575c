import { isRead, READ, WRITE } from '../../dist/src/kit/route.js';
import { VERSION } from '../../dist/src/lib/version.js';
import { PLATFORMS } from '../../dist/src/platforms/index.js';
import { components, json, ref, text, WRITE_PARAMETERS } from './components.js';
import { ownPaths } from './own-paths.js';

const BOUNDS = { string: 'Length', array: 'Items' };
const KINDS = {
  read: 'A read',
  write: 'A write',
  toggle: 'A toggle: sending it again undoes it',
  publish: 'A publish: it is read back, and gets a receipt',
  stream: 'A stream',
};
const inPath = (name, description) => ({ name, in: 'path', required: true, description, schema: text });

function fieldSchema({ type, required, notNull, min, max, oneOf, pattern, items }, isItem = false) {
  const bound = (end) => (BOUNDS[type] ? end + BOUNDS[type] : `${end}imum`);
  const mayBeNull = !required && !notNull && !isItem;
  return {
    type: mayBeNull ? [type, 'null'] : type,
    [bound('min')]: min,
    [bound('max')]: max,
    enum: oneOf && (mayBeNull ? [...oneOf, null] : oneOf),
    description: pattern && `It must ${pattern.says}`,
    items: items && fieldSchema(items, true),
  };
}

function requestBody({ fields = {}, upload, opaque, read, whenEmpty, needsOne }, example) {
  if (opaque) return { content: { '*/*': {} } };
  if (upload) {
    const file = { ...text, description: `${upload.types.join(', ')}; up to ${upload.maxBytes} bytes` };
    const form = { type: 'object', required: [upload.field], properties: { [upload.field]: file } };
    return { required: true, content: { 'multipart/form-data': { schema: form } } };
  }
  const names = Object.keys(fields);
  const required = names.filter((name) => fields[name].required);
  const content = json({
    type: 'object',
    required: required.length > 0 ? required : undefined,
    minProperties: needsOne ? 1 : undefined,
    properties:
      names.length > 0 ? Object.fromEntries(names.map((name) => [name, fieldSchema(fields[name])])) : undefined,
  });
  content['application/json'].example = example;
  return { required: !whenEmpty, content: { ...content, 'multipart/form-data': read && {} } };
}

function operation(route, tag, example) {
  const { kind, action, limits, window, risk, denied, answer, isSignUp, body } = route;
  const notes = [
    denied && `Postern refuses it: ${denied}.`,
    answer && 'Postern answers it itself.',
    isSignUp && 'It creates an account, whose keys stay in the vault.',
    limits && `It counts against: ${limits.join(', ')}.`,
    window && `It must fall in the account's "${window}" window.`,
    risk && `It ${typeof risk === 'function' ? 'may be' : 'is'} held for approval, unless the policy says otherwise.`,
  ];
  const responses = {
    202: isRead(route) ? undefined : ref('responses', kind === 'publish' ? 'Accepted' : 'Passed'),
    '2XX': ref('responses', kind === 'publish' ? 'Published' : 'Passed'),
  };
  return {
    summary: action ? `${action}. ${KINDS[kind]}` : KINDS[kind],
    description: notes.filter(Boolean).join(' ') || undefined,
    tags: [tag],
    parameters: isRead(route) ? WRITE_PARAMETERS.slice(0, 1) : WRITE_PARAMETERS,
    requestBody: body && requestBody(body, example),
    responses: { ...(denied ? {} : responses), default: ref('responses', 'Proxied') },
  };
}

function platformPaths({ id, routes, guide }) {
  // Two paths may not differ only in the names of their parameters.
  const byShape = new Map();
  for (const [key, route] of Object.entries(routes)) {
    const [methods, path] = key.split(' ');
    const template = `/${id}${path.replace(/(?<=\/):(\w+)/g, '{$1}').replace(/\*$/, '{rest}')}`;
    const shape = template.replace(/{(?!rest)\w+}/g, '{}');
    const parameters = template
      .match(/(?<={)\w+/g)
      ?.map((name) => inPath(name, name === 'rest' ? 'Any path, slashes included' : undefined));
    if (!byShape.has(shape)) byShape.set(shape, [template, { parameters }]);
    const example = guide?.examples.find(({ request }) => request === key)?.body;
    for (const method of methods.split('|'))
      byShape.get(shape)[1][method.toLowerCase()] = operation(route, id, example);
  }
  return [...byShape.values()];
}

const anyWrite = { ...operation(WRITE, 'any'), requestBody: { content: { '*/*': {} } } };
const anyPath = {
  description:
    "Any request to a platform, such as one that is not listed here. It is sent with the account's auth. HEAD and OPTIONS pass too.",
  parameters: [
    inPath('platform', "A platform's id, optionally followed by `@` and an account's name"),
    inPath('path', "The path as on the platform's own host. It may hold slashes, and any query is passed on"),
  ],
  get: operation(READ, 'any'),
  ...Object.fromEntries(['post', 'put', 'patch', 'delete'].map((method) => [method, anyWrite])),
};

export const openApi = () => ({
  openapi: '3.1.0',
  info: {
    title: 'Postern',
    version: VERSION,
    description:
      "A local gateway that adds each platform's auth, keeps to its limits, and reads posts back. A platform's paths are " +
      'those that Postern has rules for. In each, `@` and the name of an account may follow the id of the platform.',
    license: { name: 'MIT', identifier: 'MIT' },
  },
  servers: [{ url: 'http://127.0.0.1:7676' }],
  security: [{ callerToken: [] }, {}],
  tags: [
    { name: 'postern', description: "Postern's own routes" },
    { name: 'operator', description: 'What the dashboard and the commands use' },
    { name: 'any', description: 'Any platform' },
    ...PLATFORMS.map(({ id, name }) => ({ name: id, description: name })),
  ],
  paths: { ...ownPaths, '/{platform}/{path}': anyPath, ...Object.fromEntries(PLATFORMS.flatMap(platformPaths)) },
  components,
});

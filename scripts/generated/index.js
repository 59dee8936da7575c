import { Document, visit } from 'yaml';
import { configJsonSchema } from './config-schema.js';
import { openApi } from './openapi.js';

function asYaml(value) {
  const document = new Document(JSON.parse(JSON.stringify(value)));
  document.commentBefore = ' Written by "npm run generate", from the route tables and the schemas in the code.';
  visit(document, { Collection: (_key, node) => void (node.flow = JSON.stringify(node).length < 72) });
  return document.toString({ lineWidth: 120 });
}

export const GENERATED = {
  'openapi.yaml': () => asYaml(openApi()),
  'config.schema.json': () => `${JSON.stringify(configJsonSchema(), undefined, 2)}\n`,
};

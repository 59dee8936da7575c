import { asMarkdown } from '../src/guide/markdown.js';
import { NoGateway } from './client.js';
import { printOutcome } from './print.js';
import { withView } from './view.js';

export function guide(
  address: string | undefined,
  { json, config }: { json?: boolean; config?: string },
): Promise<void> {
  return withView(config, async (view) => {
    const found = await view.guide(address);
    printOutcome(json, found, asMarkdown(found).trimEnd());
    if (view.url === undefined) console.error(`\n${new NoGateway().message}`);
  });
}

/** Postern's advice is written for HTTP. This is what each piece of it means to a caller of the tools. */
const TERMS: [RegExp, string][] = [
  [/GET \S*\/_postern\/receipts\/(ID|rcpt_\w+)/g, 'call "receipt" for $1'],
  [/GET \S*\/_postern\/guide\/(\w+)/g, 'call "guide" for $1'],
  [/(?:the header )?["`]Prefer: wait=(\d+)["`]/g, '"wait_seconds": $1'],
  [/(?:the header )?["`]Prefer: respond-async["`]/g, '"queue": true'],
  [/(?:the header )?["`]Postern-Force: true["`]/g, '"force": true'],
  [/`Postern-Dry-Run: true`/g, 'the tool "dry_run"'],
  [/without the header Postern-Dry-Run/g, 'with the tool "request"'],
  [/Send your caller token as the header Postern-Token, and no/g, 'Send no'],
  [/`postern\.published`/g, '`published`'],
  [/`postern\./g, '`receipt.'],
];

export const forTools = (text: string): string => TERMS.reduce((said, [http, tool]) => said.replace(http, tool), text);

export const withToolHint = <T extends { hint?: string | undefined }>(advice: T): T =>
  advice.hint === undefined ? advice : { ...advice, hint: forTools(advice.hint) };

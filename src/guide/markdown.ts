import { formatDuration } from '../lib/index.js';
import type { GuideAction, Overview, PlatformGuide } from './shapes.js';

export const asMarkdown = (guide: Overview | PlatformGuide): string =>
  `${('actions' in guide ? ofPlatform(guide) : ofAll(guide)).filter(Boolean).join('\n\n')}\n`;

const list = (lines: string[]) => lines.map((line) => `- ${line}`).join('\n');
const section = (title: string, body: string) => body && `## ${title}\n${body}`;

function ofAll(guide: Overview): string[] {
  const { base_url, accounts, platforms } = guide;
  const none = `None yet. The operator adds one with "postern import <platform> <path>". Platforms: ${platforms.join(', ')}.`;
  return [
    '# Postern',
    "It signs your requests to agent platforms, keeps to their limits, and reads your posts back. Put an account's base URL in front of the platform's own path.",
    list(guide.rules),
    section('Your accounts', accountList(guide) || none),
    `For a platform's working requests, content rules and next slots: GET ${base_url}/_postern/guide/${accounts[0]?.platform ?? 'PLATFORM'}, or the same with another's id.`,
    unsettled(guide),
  ];
}

function ofPlatform(guide: PlatformGuide): string[] {
  const { name, base_url, actions, other_routes, traps } = guide;
  const others = other_routes.length > 0 ? ` Among them: ${other_routes.join(', ')}.` : '';
  return [
    `# ${name} through Postern`,
    list(guide.rules),
    section('Your accounts', accountList(guide)),
    section('Requests', 'Replace each word in CAPITALS, and the sample text.'),
    ...actions.map(ofAction),
    `Every other route of ${name} works after ${base_url} too.${others}`,
    section('Traps', list(traps)),
    unsettled(guide),
  ];
}

function ofAction({ does, method, curl, fields, limits, policy, slot, queued }: GuideAction): string {
  const notes = [
    fields.length > 0 && `Fields: ${fields.join(', ')}.`,
    limits.length > 0 && `Limits: ${limits.join('; ')}.`,
    slot?.window && `Only ${slot.window}.`,
    policy === 'deny' ? 'You may not do this.' : (method !== 'GET' || !slot?.allowed_now) && next(slot),
    queued && `Queued ahead: ${queued}.`,
    policy === 'hold' && "It waits for the operator's approval.",
  ];
  return `**${does}**\n\`\`\`sh\n${curl}\n\`\`\`\n${notes.filter(Boolean).join(' ')}`.trimEnd();
}

function next(slot: GuideAction['slot']): string | undefined {
  if (!slot) return undefined;
  if (slot.allowed_now) return 'Next slot: now.';
  if (slot.retry_after_seconds !== null) return `Next slot: in ${formatDuration(slot.retry_after_seconds)}.`;
  return slot.blocked_by === 'suspension'
    ? 'The account is suspended.'
    : 'Next slot: not known yet; a dry run finds it.';
}

function accountList({ accounts, more_accounts }: Overview | PlatformGuide): string {
  const lines = accounts.map(
    ({ platform, account, state, base_url }) => `${platform}@${account} (${state}): ${base_url}`,
  );
  return list(more_accounts > 0 ? [...lines, `${more_accounts} more: GET /_postern/status`] : lines);
}

function unsettled({ unsettled: open, has_more_unsettled }: Overview | PlatformGuide): string {
  const lines = open.map(
    ({ id, platform, account, action = 'write', state, send_at, starts }) =>
      `${id}: ${action} ${starts ? `${JSON.stringify(starts)} ` : ''}as ${platform}@${account} is ${state}${state === 'queued' && send_at ? ` until ${send_at.slice(0, 19)}Z` : ''}`,
  );
  if (has_more_unsettled) lines.push('There are more: GET /_postern/receipts?state=queued, and so on');
  return section(
    'Unsettled',
    lines.length > 0 ? `Do not send these again. Ask for each receipt.\n${list(lines)}` : 'Nothing.',
  );
}

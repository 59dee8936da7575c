import type { FastifyReply, FastifyRequest } from 'fastify';
import { stringAt } from '../src/lib/json.js';
import type { Receipt } from '../src/receipts/receipt.js';

// Who may use a route. Without any of these, only a caller may.
export const OPEN = { config: { isOpen: true } };
export const SEEN_BY_OPERATOR = { config: { pass: 'look' } } as const;
export const CHANGED_BY_OPERATOR = { config: { pass: 'decide' } } as const;
export const onlyWithPass = (pass: 'look' | 'decide') => ({ config: { pass, needsPass: true } });

/** The gateway's origin, as the caller reaches it. The guard has checked the name. */
export const baseOf = ({ headers }: FastifyRequest): string => `http://${headers.host ?? ''}`;

export const param = ({ params }: FastifyRequest, name: string): string => stringAt(params, name) ?? '';

export const sendReceipt = (reply: FastifyReply, receipt: Receipt): FastifyReply =>
  reply.headers({ 'postern-state': receipt.state, 'postern-receipt': receipt.id }).send(receipt);

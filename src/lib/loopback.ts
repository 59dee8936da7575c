import { isIPv4 } from 'node:net';

/** Whether a host name or address, as a URL would spell it or bare, can only mean this machine. */
export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIPv4(host) && host.startsWith('127.'));
}

/** An IPv6 address without the brackets that a URL puts round it. */
export const unbracketed = (host: string): string => host.replace(/^\[|\]$/g, '');

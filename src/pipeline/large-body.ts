import type { Account } from '../accounts/account.js';
import type { Preferences } from '../calls/preferences.js';
import type { Target } from '../calls/target.js';

/** Whether a large body can go to the platform as it arrives: nothing has to sign it, read it, or keep it. */
export function mayPassOn({ route, remote }: Target, { session }: Account, preferences: Preferences): boolean {
  const { kind, body, compose, answer } = route;
  const isRead = (body && !body.opaque) === true || !!compose || !!answer || remote.platform.maxBodyBytes !== undefined;
  const isSigned = session.signsBodies === true && !route.public;
  // A body that waits unread would run into the time allowed for receiving it.
  const mayWait = preferences.waitMs !== undefined || preferences.mayQueue;
  const isKept = preferences.idempotencyKey !== undefined || preferences.dryRun;
  return (kind === 'write' || kind === 'toggle') && !isRead && !isSigned && !mayWait && !isKept;
}

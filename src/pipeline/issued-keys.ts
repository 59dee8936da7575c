// For the routes on which a platform issues a key. Its reply has the only copy.
import { accountKey } from '../accounts/records.js';
import type { UnsavedKeys } from '../accounts/unsaved-keys.js';
import { refusalAnswer, type RequestCheck, type RequestContext, type Stage } from '../calls/index.js';
import type { Refusal } from '../lib/index.js';
import type { Store } from '../store/store.js';

const accountOf = ({ target, accountName }: RequestContext) => accountKey(target.remote.platform.id, accountName);

/** A key is asked for only while the store takes writes, and an account is not used while its new key waits for that. */
export const checkKeyStorage =
  (store: Store, unsavedKeys: UnsavedKeys): RequestCheck =>
  (context) => {
    if (!unsavedKeys.isEmpty) unsavedKeys.refuseIfUnsaved(accountOf(context));
    return context.target.route.issuesKey && context.isWrite ? store.confirmWritable() : undefined;
  };

/** Answers a request whose key cannot be stored for now. The request itself goes on until it has been. */
export const answerIfKeyIsUnsaved =
  (unsavedKeys: UnsavedKeys): Stage =>
  (context, next) => {
    const { target } = context;
    if (!target.route.issuesKey && !target.route.isSignUp) return next(context);
    return new Promise((resolve, reject) => {
      const onOverdue = (account: string, refusal: Refusal) => {
        if (account === accountOf(context)) resolve(refusalAnswer(refusal, target));
      };
      unsavedKeys.on('overdue', onOverdue);
      void next(context)
        .then(resolve, reject)
        .finally(() => unsavedKeys.off('overdue', onOverdue));
    });
  };

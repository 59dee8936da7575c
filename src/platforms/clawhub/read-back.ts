import { canBeFrom, Inconclusive, path, type Change, type ReadBackRule, type SearchContext } from '../../kit/index.js';
import { at, idAt, parseJson, parseTime, stringAt } from '../../lib/index.js';
import { fileList } from './release.js';

/** Reads the version without the token, since an owner also sees hidden versions. ClawHub's errors are plain text. */
async function readVersion({ sent, read, readRaw }: SearchContext) {
  const owner =
    stringAt(sent, 'ownerHandle')?.replace(/^@/, '') ??
    idAt(await read('/api/v1/whoami', { signed: true }), 'user.handle');
  if (owner === undefined) throw new Inconclusive("the account's handle is not known");
  const slug = stringAt(sent, 'slug');
  const { status, text } = await readRaw(
    path`/api/v1/skills/${slug}/versions/${stringAt(sent, 'version')}?ownerHandle=${owner}`,
  );
  const version = status === 200 ? at(parseJson(text), 'version') : undefined;
  return { status, text, version, page: path`/${owner}/skills/${slug}` };
}

/** The files that were sent and are not there with the same hash. */
function fileChanges({ sent }: SearchContext, version: unknown): Change[] {
  const shown = fileList.safeParse(at(version, 'files')).data;
  if (!shown || at(version, 'version') !== sent.version)
    throw new Inconclusive('the reply is not the version asked for');
  return fileList.parse(sent.files).flatMap(({ path: name, sha256 }) => {
    const shownHash = shown.find((file) => file.path === name.replace(/^\.\//, ''))?.sha256 ?? null;
    return shownHash === sha256 ? [] : { field: `files/${name}`, sent: sha256, shown: shownHash };
  });
}

export const versionReadBack: ReadBackRule = {
  id: ({ sent, reply }) => (at(reply, 'ok') === true ? `${String(sent.slug)}@${String(sent.version)}` : undefined),

  async check(context) {
    const { status, text, version, page } = await readVersion(context);
    if (version) return { is: 'present', changes: fileChanges(context, version), url: context.site + page };
    if (status === 410) return { is: 'gone', why: 'it has been deleted or removed' };
    if (status === 403 || status === 423) {
      const moderationPath = path`/api/v1/skills/${stringAt(context.sent, 'slug')}/moderation`;
      const moderation = await context.readRaw(moderationPath, { signed: true });
      const isMalware = at(parseJson(moderation.text), 'moderation.verdict') === 'malicious';
      // A first version that is still waiting for its scan also gets a 403, so only the verdict proves a block.
      if (isMalware) return { is: 'gone', why: 'its scan has blocked it' };
      return { is: 'waiting', why: 'it is hidden until its scan ends' };
    }
    const isNotFound = status === 404 && /^(skill|version) not found/i.test(text);
    if (!isNotFound) throw new Inconclusive(`the read gave status ${status}`);
    // A version that waits for its scan looks the same as one that was never stored.
    const awaitsScan = at(context.reply, 'publicationStatus') !== 'published';
    return awaitsScan ? { is: 'waiting', why: 'it is not public yet, as while a scan runs' } : { is: 'absent' };
  },

  async search(context) {
    const { version } = await readVersion(context);
    const isOurs =
      version &&
      canBeFrom(parseTime(at(version, 'createdAt')), context.since) &&
      fileChanges(context, version).length === 0;
    // The CLI wants these two ids, and only the lost reply had them.
    return isOurs ? [{ ok: true, skillId: 'unknown', versionId: 'unknown', publicationStatus: 'published' }] : [];
  },
};

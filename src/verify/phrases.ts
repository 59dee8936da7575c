// How pages say that something is not there. Each pattern must fit a whole title or line, so prose that only
// mentions such words does not match.

const THING =
  '(page|post|article|content|thread|user|profile|item|file|resource|document|video|account|artist|comment|url|entry|story)';
const WANTED = "( (that )?you('re| are| were)? (looking for|requested|tried to (reach|access|visit))| on this server)?";
const IS_MISSING =
  "((is |was )?not found|(could|can) ?(not|n't|'t) be found|(does ?(not|n't)|no longer) exists?|" +
  "(is ?(not|n't)|is no longer|not) available|(is )?unavailable|(has been |was )?(deleted|removed)|is gone)";

const MISSING = [
  /^(http )?(error )?(404|410)( error| page)?$/,
  /^(not found|gone|no results( found)?|nothing (found|here|to see here)|there'?s nothing here)$/,
  new RegExp(
    `^(the |this |that )?(requested )?${THING}( \\S+)?${WANTED} ${IS_MISSING}( on this server| any ?more| (or|by) .{1,60})?$`,
  ),
  new RegExp(`^(we |i )?(could|can) ?(not|n't|'t) (seem to )?find (the|this|that|what) ?${THING}?${WANTED}$`),
  new RegExp(`^no such ${THING}$`),
  /^.{0,24}(찾을 수가? ?없(습니다|어요|음)|존재하지 않(습니다|아요)|삭제되었(습니다|어요))$/,
  /^.{0,24}(삭제된|존재하지 않는|없는|삭제되었거나 .{0,12}) ?(게시물|게시글|글|페이지|사용자|댓글|주소)(입니다|이에요|예요)?$/,
  /^.{0,30}(見つかりません(でした)?|存在しません|削除されました|削除されています|削除された(可能性があります|か.{1,20}))$/,
  /^.{0,16}(不存在|未找到|找不到了?|已(被.{0,6})?[删刪]除|不[见見]了|走丢了)(或.{1,10})?$/,
  /^(找不到|未找到|[没沒]有找到|[无無]法找到).{0,12}$/,
];

const APOLOGY =
  /^((we('re| are) )?sorry|oops|whoops|uh.?oh|hmm+|unfortunately|error|죄송합니다|申し訳(ありません|ございません)が?|很?抱歉|[对對]不起|(http |error )?404( error)?)[\s,.!:、。-]*/;

const normalize = (text: string) =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[’‘]/g, "'")
    .replace(/^[\s"'([]+|[\s.!。"')\]]+$/g, '');

function isMissingPhrase(text: string): boolean {
  let rest = normalize(text);
  for (let prefixes = 0; prefixes < 3; prefixes++) {
    if (MISSING.some((pattern) => pattern.test(rest))) return true;
    rest = normalize(rest.replace(APOLOGY, '').replace(/^but /, ''));
  }
  return false;
}

/** Whether a line, or its first sentence, is a "not found" message. */
export const saysMissing = (line: string): boolean =>
  line.length <= 200 && (isMissingPhrase(line) || isMissingPhrase(line.split(/(?<=[.!])\s+|。/)[0] ?? ''));

/** Whether one part of a title is a "not found" message. The other parts are usually the site's name. */
export const titleSaysMissing = (title: string): boolean =>
  title.split(/\s+[-–—·•/]\s+|\s*(?:[|｜]|::)\s*/).some(saysMissing);

export const saysLoading = (line: string): boolean =>
  /^(loading|please wait|just a moment|로딩|불러오는 중|読み込み中|加载中|載入中|.{0,40}(enable|requires?) javascript).{0,40}$/i.test(
    line,
  );

export const isLoginPath = (path: string): boolean =>
  /(^|\/)(log-?in|log_in|sign-?in|sign_in|auth|authorize|oauth2?|sso|sessions?\/new)(\.\w+)?(\/|$)/i.test(path);

export const saysLogin = (title: string): boolean => /^(log ?in|sign ?in|로그인|ログイン|登[录錄入])/i.test(title);

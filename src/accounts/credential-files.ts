import type { CredentialSource, Platform } from '../kit/index.js';
import { SetupError } from '../lib/index.js';
import { readFormats, type Found, type Source } from './formats.js';

const KEY_NAMES = 'api_key key token api_token auth_token agent_key x_agent_key authorization bearer'.split(' ');
const ANY_KEY = { shape: /^[!-~]{8,}$/, looks: 'at least 8 characters with no spaces' };

const HARMLESS =
  /(id|name|url|at|minute|seconds)$|public|format|prefix|fingerprint|address|^(registry|handle|status|description)$/;
const KEY_LIKE = /[a-z\d+/]{16}|(\b[a-z]{3,8}\s+){11}[a-z]{3,8}/i;

/** `api_key`, `apiKey` and `API-KEY` are one name. */
const fold = (name: string) => name.toLowerCase().replace(/[^a-z0-9]/g, '');

interface Item extends Found {
  source: string;
  /** Folded, and without the platform's id in front. */
  name: string;
  /** The platform that its name or its place in the file gives it to. */
  owner: Platform | undefined;
  isUsed: boolean;
}

/** What the files given to `postern import` hold for one platform, whichever file it was in. No message quotes a value. */
export class CredentialFiles implements CredentialSource {
  readonly names: string;
  readonly #items: Item[];

  /** `others` are the platforms whose entries may stand in the same file. */
  constructor(
    private readonly sources: Source[],
    private readonly platform: Platform,
    private readonly others: readonly Platform[] = [],
  ) {
    this.names = sources.map(({ name }) => name).join(' and ');
    this.#items = sources.flatMap((source) =>
      readFormats(source).flatMap((found) => {
        const path = found.path.map(fold);
        const owner = [platform, ...others].find(({ id }) => path.some((key) => key.startsWith(fold(id))));
        const name = path.at(-1)?.replace(new RegExp(`^${fold(platform.id)}`), '') ?? '';
        return found.value === '' ? [] : { ...found, source: source.name, name, owner, isUsed: false };
      }),
    );
  }

  /** Every value under any of these names. One that is marked as this platform's wins over one that is not marked. */
  all(...names: string[]): string[] {
    const named = this.#items.filter((item) => names.map(fold).includes(item.name));
    const marked = named.filter(({ owner }) => owner === this.platform);
    return this.#use(marked.length > 0 ? marked : named.filter(({ owner }) => !owner));
  }

  optional(...names: string[]): string | undefined {
    return this.#single(this.all(...names), names[0]);
  }

  required(name: string, advice = ''): string {
    const value = this.optional(name);
    if (value !== undefined) return value;
    throw this.#otherPlatformError() ?? new SetupError(`There is no ${name} in ${this.names}. ${advice}`.trim());
  }

  bare(): string | undefined {
    const value = this.#single(this.all(''), 'key');
    const foreign = value === undefined ? undefined : this.#otherPlatformError();
    if (foreign) throw foreign;
    return value;
  }

  apiKey(): string {
    const own = this.platform.credential.key;
    const byForm = own
      ? this.#items.filter(({ value, name }) => own.shape.test(value) && !/name$|^handle$/.test(name))
      : [];
    const key =
      this.#single(byForm.length > 0 ? this.#use(byForm) : this.all('', ...KEY_NAMES), 'key') ??
      this.required('api_key');
    const { shape, looks } = own ?? ANY_KEY;
    if (own?.shape.test(key)) return key;
    const foreign = this.#otherPlatformError(key);
    if (foreign || !shape.test(key))
      throw foreign ?? new SetupError(`The key in ${this.names} is not ${this.platform.name}'s, which is ${looks}.`);
    return key;
  }

  /** By source: the lines that hold something that was not imported, and might be missed if the file were destroyed. */
  leftOver(): Map<string, number[]> {
    const left = new Map<string, number[]>();
    for (const { name: source, text } of this.sources) {
      const items = this.#items.filter((item) => item.source === source);
      const isDispensable = ({ isUsed, isSetting, owner = this.platform, name }: Item) =>
        isUsed || (!isSetting && owner === this.platform && HARMLESS.test(name));
      const forms = ({ value }: Item) => [value, JSON.stringify(value).slice(1, -1)];
      // The text itself is searched too, since a comment or a stray line is no item.
      const rest = items
        .filter(isDispensable)
        .flatMap(forms)
        .sort((a, b) => b.length - a.length)
        .reduce((all, form) => (form.length < 8 ? all : all.replaceAll(form, form.replace(/[^\n]/g, ''))), text);
      const missed = items
        .filter((item) => !isDispensable(item))
        .flatMap(forms)
        .map((form) => form.split('\n')[0] ?? '');
      const lines = rest
        .split('\n')
        .flatMap((line, index) => (KEY_LIKE.test(line) || missed.some((form) => line.includes(form)) ? index + 1 : []));
      if (lines.length > 0 || missed.length > 0) left.set(source, lines.length > 0 ? lines : [1]);
    }
    return left;
  }

  #use(items: Item[]): string[] {
    for (const item of items) item.isUsed = true;
    return [...new Set(items.map(({ value }) => value))];
  }

  #single([value, other]: string[], name = 'value'): string | undefined {
    if (other === undefined) return value;
    throw new SetupError(`There is more than one ${name} in ${this.names}. Import one account at a time.`);
  }

  /** The error for a file, or one key in it, that is another platform's. */
  #otherPlatformError(key?: string): SetupError | undefined {
    const values = key === undefined ? this.#items.map(({ value }) => value) : [key];
    const isOwn = values.some((value) => this.platform.credential.key?.shape.test(value));
    const other = this.others.find(
      (one) => one !== this.platform && values.some((value) => one.credential.key?.shape.test(value)),
    );
    if (!other || isOwn) return undefined;
    return new SetupError(
      `The key in ${this.names} is ${other.name}'s, not ${this.platform.name}'s. Use: postern import ${other.id} <path>`,
    );
  }
}

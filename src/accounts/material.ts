import { SetupError } from '../errors.js';
import { isObject, parseJson } from '../lib/json.js';

export interface Source {
  /** For messages. */
  name: string;
  text: string;
}

const PEM = /-----BEGIN [A-Z ]*PRIVATE KEY-----[^]*?-----END [A-Z ]*PRIVATE KEY-----/;

/** `api_key`, `apiKey` and `API-KEY` are one name. */
const fold = (name: string) => name.toLowerCase().replace(/[^a-z0-9]/g, '');

/** What the files given to `postern import` hold, whichever file it was in. No message quotes a value. */
export class Material {
  readonly names: string;
  readonly #fields = new Map<string, Set<string>>();

  constructor(sources: Source[]) {
    this.names = sources.map(({ name }) => name).join(' and ');
    for (const source of sources) this.#read(source);
  }

  /** A field's value, at any depth of a JSON file. A PEM file counts as `private_key`. */
  optional(name: string): string | undefined {
    const [value, other] = this.#fields.get(fold(name)) ?? [];
    if (other !== undefined) {
      throw new SetupError(`There is more than one ${name || 'key'} in ${this.names}. Import one account at a time.`);
    }
    return value;
  }

  required(name: string, advice = ''): string {
    const value = this.optional(name);
    if (value === undefined) throw new SetupError(`There is no ${name} in ${this.names}. ${advice}`.trim());
    return value;
  }

  /** The field `api_key`, or a file that holds a key and nothing else. `looks` says what `shape` matches. */
  apiKey(shape: RegExp, looks: string, field = 'api_key'): string {
    const key = this.optional(field) ?? this.optional('') ?? this.required(field);
    if (!shape.test(key)) throw new SetupError(`The key in ${this.names} is not this platform's, which is ${looks}.`);
    return key;
  }

  #read({ name, text }: Source): void {
    const content = text.trim();
    const pem = PEM.exec(content)?.[0];
    if (content === '') throw new SetupError(`${name} is empty.`);
    if (/^[{[]/.test(content)) {
      const json = parseJson(content);
      if (json === undefined) throw new SetupError(`${name} is not valid JSON. Is it cut short, or is a comma astray?`);
      this.#collect(json, 4);
    } else if (pem) this.#add('private_key', pem);
    else if (/^\S+$/.test(content)) this.#add('', content);
    else if (/^([a-z]+\s+){5,}[a-z]+$/i.test(content)) this.#add('mnemonic', content);
    else if (!content.includes('PUBLIC KEY-----')) {
      throw new SetupError(`${name} is neither a JSON object, a PEM private key, a mnemonic, nor one bare key.`);
    }
  }

  #collect(node: unknown, depth: number): void {
    if (Array.isArray(node) && depth > 0) for (const item of node) this.#collect(item, depth - 1);
    if (!isObject(node)) return;
    for (const [name, value] of Object.entries(node)) {
      if (typeof value === 'string' || Number.isSafeInteger(value)) this.#add(name, String(value).trim());
      else if (depth > 0) this.#collect(value, depth - 1);
    }
  }

  #add(name: string, value: string): void {
    if (value !== '') this.#fields.set(fold(name), (this.#fields.get(fold(name)) ?? new Set<string>()).add(value));
  }
}

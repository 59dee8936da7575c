import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { PolicyRule } from '../access/policy.js';
import type { Catalog } from '../kit/index.js';
import { at, isObject, readText, reason, SetupError, type JsonObject } from '../lib/index.js';
import { configFileOf, parseConfigText } from './load.js';
import { confined } from './sandbox.js';
import type { Config } from './schema.js';

/** What the file holds at one time. */
export type Revision =
  | { error: string }
  | {
      error?: undefined;
      rules: PolicyRule[];
      /** The rules as they are written, which can be compared. */
      written: unknown;
      /** Set when the file is missing or holds nothing, as it may in the middle of a save. */
      blank: 'gone' | 'empty' | undefined;
      /** The keys besides `policy` that differ from those that the gateway started with. */
      changedKeys: string[];
    };

/** The file's text, or why it cannot be read. It has neither if there is no file. */
interface Source {
  path?: string;
  text?: string;
  error?: string;
}

/** The config file of a gateway: what it held at the start, and what it holds now. */
export class ConfigFile {
  readonly config: Config;
  readonly first: Revision;
  readonly #file: string | undefined;
  readonly #startedWith: JsonObject;
  /** A pipe, as from `--config <(…)`, can be read only once. */
  readonly #isPipe: boolean;
  #latest: { source: Source; revision: Revision };

  /** Throws a `SetupError` if the file is not valid. `file` defaults to the one in `home`, which may come later. */
  constructor(
    private readonly catalog: Catalog,
    private readonly home: string,
    file?: string,
  ) {
    const source = readSource(home, file);
    const parsed = this.#parse(source);
    this.config = parsed.config;
    this.#startedWith = parsed.fixedSettings;
    this.first = this.#revisionOf(source, parsed);
    this.#latest = { source, revision: this.first };
    this.#isPipe = source.path !== undefined && !statSync(source.path).isFile();
    // The process may change its directory later.
    this.#file = file && resolve(file);
  }

  /** Gives the same object for as long as nothing changes. It goes by the content, so it misses no way of saving. */
  current(): Revision {
    const before = this.#latest.source;
    const source = this.#isPipe ? before : readSource(this.home, this.#file);
    if (source.text === before.text && source.error === before.error) return this.#latest.revision;
    try {
      this.#latest = { source, revision: this.#revisionOf(source, this.#parse(source)) };
    } catch (error) {
      this.#latest = { source, revision: { error: `${reason(error)}.` } };
    }
    return this.#latest.revision;
  }

  #parse({ path, text = '', error }: Source): Parsed {
    if (error !== undefined) throw new SetupError(error);
    const { config, value } = parseConfigText(this.catalog, path ?? '', text);
    return { config: confined(config, this.home), value, fixedSettings: fixedSettings(this.catalog, config, value) };
  }

  #revisionOf({ path }: Source, { config, value, fixedSettings: now }: Parsed): Revision {
    const keys = new Set([...Object.keys(this.#startedWith), ...Object.keys(now)]);
    return {
      rules: config.policy,
      written: at(value, 'policy') ?? [],
      blank: value === null ? (path === undefined ? 'gone' : 'empty') : undefined,
      changedKeys: [...keys].filter((key) => !isDeepStrictEqual(this.#startedWith[key], now[key])),
    };
  }
}

interface Parsed {
  config: Config;
  value: unknown;
  fixedSettings: JsonObject;
}

function readSource(home: string, file: string | undefined): Source {
  try {
    const path = configFileOf(home, file);
    return path === undefined ? {} : { path, text: readText(path) };
  } catch (error) {
    return { error: `${reason(error)}.` };
  }
}

/** The settings that hold until a restart, under keys such as `server.port` and `platforms.moldium`. */
function fixedSettings({ builtIn }: Catalog, config: Config, value: unknown): JsonObject {
  // A declared platform has become code, so it is compared as it is written.
  const platforms = config.platforms.map(({ platform, settings }) => {
    return [platform.id, builtIn.includes(platform) ? settings : at(value, `platforms.${platform.id}`)] as const;
  });
  const sections = { ...config, platforms: Object.fromEntries(platforms), policy: undefined, $schema: undefined };
  return Object.fromEntries(
    Object.entries<unknown>(sections).flatMap(([name, section]): [string, unknown][] =>
      isObject(section) ? Object.entries(section).map(([key, one]) => [`${name}.${key}`, one]) : [[name, section]],
    ),
  );
}

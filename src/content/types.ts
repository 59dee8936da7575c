import type { JsonObject } from '../lib/json.js';
import type { Params } from '../platforms/types.js';

/** A route's body is a JSON object, unless it is an `upload`. Fields that are not named here pass unchecked. */
export interface BodyRule {
  fields?: Record<string, Field>;
  /** At least one of `fields` must be there. */
  needsOne?: boolean;
  /** What a missing body means: `{}` is sent in its place, or it is sent as it is. Default: it is invalid. */
  whenEmpty?: 'send {}' | 'allow';
  /** Rules that `fields` cannot express. It runs only on a body whose fields are valid. */
  check?: (body: JsonObject, params: Params) => Problem[];
  upload?: Upload;
}

export interface Field {
  type: 'string' | 'number' | 'integer' | 'boolean' | 'array' | 'object';
  /** A required string must not be blank. An optional field may be `null`. */
  required?: boolean;
  /** A number's value, an array's items, or a string's UTF-16 code units, which is how the platforms count. */
  min?: number;
  max?: number;
  /** The platform trims a string before it measures it. */
  trim?: boolean;
  oneOf?: readonly string[];
  pattern?: { test: RegExp; says: string };
  items?: Field;
}

/** One file in a multipart form. */
export interface Upload {
  field: string;
  types: string[];
  maxBytes: number;
}

export interface Problem {
  field?: string;
  /** A sentence without its full stop. */
  message: string;
  hint: string;
  /** The platform would accept it and damage it, rather than refuse it. */
  silent?: boolean;
}

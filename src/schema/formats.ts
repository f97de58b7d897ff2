import type { Document } from "mongodb";
import { LIBRARY_FORMATS } from "./library-formats.js";

/** A `format` as a pattern. Issues know a format by its exact pattern, so stored ones rely on these staying the same. */
export interface Format {
  readonly pattern: string;
  /** Completes "must be …". */
  readonly phrase: string;
}

const LEAP_DAY = String.raw`(?:\d\d(?:0[48]|[2468][048]|[13579][26])|(?:[02468][048]|[13579][26])00)-02-29`;
const DATE = String.raw`(?:\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)|${LEAP_DAY})`;
const HOUR_AND_MINUTE = String.raw`(?:[01]\d|2[0-3]):[0-5]\d`;
const TIME = String.raw`${HOUR_AND_MINUTE}:(?:[0-5]\d|60)(?:\.\d+)?(?:[Zz]|[+-]${HOUR_AND_MINUTE})`;
const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IPV4 = String.raw`${OCTET}(?:\.${OCTET}){3}`;
const HEX = "[0-9A-Fa-f]";
const LABEL = "[A-Za-z0-9](?:[A-Za-z0-9-]{0,61}[A-Za-z0-9])?";
const ATOM = "[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+";
const URI_CHARACTERS = String.raw`[A-Za-z0-9._~:/?#\[\]@!$&'()*+,;=%-]*`;
const amount = (unit: string) => String.raw`(?:\d+(?:[.,]\d+)?${unit})?`;

function ipv6(): string {
  const group = `${HEX}{1,4}`;
  const last32Bits = `(?:${group}:${group}|${IPV4})`;
  const upTo = (count: number) => (count === 0 ? "" : `(?:${group}(?::${group}){0,${count - 1}})?`);
  const shortened = [5, 4, 3, 2, 1, 0].map((after) => `${upTo(5 - after)}::(?:${group}:){${after}}`);
  return `(?:(?:(?:${group}:){6}|${shortened.join("|")})${last32Bits}|${upTo(6)}::${group}|${upTo(7)}::)`;
}

/** PCRE's `$` would let a final newline through. */
const format = (phrase: string, body: string): Format => ({ phrase, pattern: String.raw`^${body}\z` });
const BASE64 = format("base64 text", "[A-Za-z0-9+/]*={0,2}");

export const FORMATS: ReadonlyMap<string, Format> = new Map(
  Object.entries({
    "date-time": format("a date and time such as 2026-03-01T09:30:00Z", `${DATE}[Tt]${TIME}`),
    date: format("a date such as 2026-03-01", DATE),
    time: format("a time such as 09:30:00Z", TIME),
    duration: format(
      "a duration such as P1DT12H",
      String.raw`(?!P\z)(?!.*T\z)P${[..."YMWD"].map(amount).join("")}(?:T${[..."HMS"].map(amount).join("")})?`,
    ),
    email: format(
      "an email address",
      String.raw`${ATOM}(?:\.${ATOM})*@[A-Za-z0-9][A-Za-z0-9-]*(?:\.[A-Za-z0-9][A-Za-z0-9-]*)+`,
    ),
    "idn-email": format("an email address", String.raw`[^@\s]+@[^@\s.]+(?:\.[^@\s.]+)+`),
    hostname: format("a host name", String.raw`${LABEL}(?:\.${LABEL})*\.?`),
    ipv4: format("an IPv4 address", IPV4),
    ipv6: format("an IPv6 address", ipv6()),
    uri: format("a URI such as https://example.org/", `[A-Za-z][A-Za-z0-9+.-]*:${URI_CHARACTERS}`),
    "uri-reference": format("a URI or a relative reference", URI_CHARACTERS),
    iri: format("an IRI such as https://example.org/", String.raw`[A-Za-z][A-Za-z0-9+.-]*:[^\s<>"]*`),
    url: format("a URL such as https://example.org/", String.raw`[A-Za-z][A-Za-z0-9+.-]*://[^\s/?#]\S*`),
    uuid: format("a UUID", `${HEX}{8}(?:-${HEX}{4}){3}-${HEX}{12}`),
    "json-pointer": format("a JSON Pointer such as /a/0", "(?:/[^~]*(?:~[01][^~]*)*)?"),
    byte: BASE64,
    base64: BASE64,
  }),
);

const PHRASES: ReadonlyMap<unknown, string> = new Map(
  [...FORMATS.values()].map(({ pattern, phrase }) => [pattern, phrase]),
);

export const phraseOfPattern = (pattern: unknown): string | undefined => PHRASES.get(pattern);

const NAMES = new Map<unknown, string>();
for (const [name, { pattern }] of FORMATS) NAMES.set(pattern, name);
for (const [name, pattern] of LIBRARY_FORMATS) NAMES.set(pattern, name);

export const formatOfPattern = (pattern: unknown): string | undefined => NAMES.get(pattern);

/** A character that JavaScript counts as two. Issues know it by its exact pattern too. */
export const BEYOND_16_BITS = String.raw`[\x{10000}-\x{10ffff}]`;

/** The rule that was written, where a union only adds an allowance for such characters to it. */
export function withoutAllowance(branches: unknown): Document | undefined {
  return Array.isArray(branches) && branches[1]?.pattern === BEYOND_16_BITS ? branches[0] : undefined;
}

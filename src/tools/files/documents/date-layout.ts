import { BadDocument } from "./located.js";

// mongoimport reads dates by a layout of Go's, which shows how 2 January 2006, 15:04:05 at -07:00 is written.

const MONTHS = "January February March April May June July August September October November December".split(" ");
const WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ");
const START = { year: 0, month: 1, day: 1, hour: 0, minute: 0, second: 0, millisecond: 0, offset: 0, half: -1 };

/** `offset` is in seconds. `half` is 0 for AM and 1 for PM. */
type Time = typeof START;

interface Part {
  readonly pattern: RegExp;
  /** Notes what was matched, and tells whether it is in range. */
  readonly take: (text: string, time: Time) => boolean;
}

const part = (pattern: string, take: Part["take"] = () => true, flags = ""): Part => ({
  pattern: new RegExp(pattern, `y${flags}`),
  take,
});

function setting(field: keyof Time, read: (text: string) => number, most = Number.POSITIVE_INFINITY): Part["take"] {
  return (text, time) => {
    time[field] = read(text);
    return time[field] <= most;
  };
}

const [TWO, ONE_OR_TWO] = ["\\d\\d", "\\d\\d?"];
const digits = (pattern: string, field: keyof Time, most?: number) => part(pattern, setting(field, Number, most));
const short = (names: string[]) => names.map((name) => name.slice(0, 3));
const fullYear = (text: string) => Number(text) + (Number(text) < 69 ? 2000 : 1900);
const halfOfDay = setting("half", (text) => Number(/^p/i.test(text)));
const fraction = setting("millisecond", (text) => Number(text.slice(1, 4).padEnd(3, "0")));
const ANY_FRACTION = part("(?:[.,]\\d+)?", fraction);

function month(names: string[]): Part {
  const numberOf = (text: string) => names.findIndex((name) => name.toLowerCase() === text.toLowerCase()) + 1;
  return part(names.join("|"), setting("month", numberOf), "i");
}

function zone(token: string): Part {
  const signed = `[+-]${token.slice(1).replace(/\d/g, "\\d")}`;
  return part(token.startsWith("Z") ? `Z|${signed}` : signed, (text, time) => {
    const [hours = 0, minutes = 0, seconds = 0] = (text.match(/\d\d/g) ?? []).map(Number);
    time.offset = (hours * 3600 + minutes * 60 + seconds) * (text.startsWith("-") ? -1 : 1);
    return hours <= 24 && minutes <= 60 && seconds <= 60;
  });
}

const PARTS: ReadonlyMap<string, Part> = new Map([
  ["2006", digits("\\d{4}", "year")],
  ["06", part(TWO, setting("year", fullYear))],
  ["January", month(MONTHS)],
  ["Jan", month(short(MONTHS))],
  ["01", digits(TWO, "month")],
  ["1", digits(ONE_OR_TWO, "month")],
  ["Monday", part(WEEKDAYS.join("|"), undefined, "i")],
  ["Mon", part(short(WEEKDAYS).join("|"), undefined, "i")],
  ["02", digits(TWO, "day")],
  ["2", digits(ONE_OR_TWO, "day")],
  ["_2", digits(` ?${ONE_OR_TWO}`, "day")],
  ["15", digits(ONE_OR_TWO, "hour", 23)],
  ["03", digits(TWO, "hour", 12)],
  ["3", digits(ONE_OR_TWO, "hour", 12)],
  ["04", digits(TWO, "minute", 59)],
  ["4", digits(ONE_OR_TWO, "minute", 59)],
  ["05", digits(TWO, "second", 59)],
  ["5", digits(ONE_OR_TWO, "second", 59)],
  ["PM", part("[AP]M", halfOfDay)],
  ["pm", part("[ap]m", halfOfDay)],
  // Go knows the offset of a zone's name only where that is the machine's own zone.
  ["MST", part("ChST|MeST|WITA|GMT(?:[+-]\\d+)?|[+-]0*(?:1?\\d|2[0-3])(?!\\d)|[A-Z]{3}(?:[A-Z]?T)?(?![A-Z])")],
]);

const TOKEN =
  /January|Monday|(?:Jan|Mon)(?![a-z])|MST|2006|002|__2|_2(?!006)|0[1-6]|15|[1-5]|PM|pm|[Z-]07(?::00:00|0000|:00|00)?|[.,](?:0+|9+)(?!\d)| +|./gs;
const isFraction = (token: string) => /^[.,][09]/.test(token);

function partOf(token: string): Part {
  const known = PARTS.get(token);
  if (known) return known;
  if (token === "002" || token === "__2")
    throw new BadDocument("a day of the year, which is not read here; import the file, and audit the collection");
  if (/^[Z-]07/.test(token)) return zone(token);
  if (isFraction(token)) return token[1] === "9" ? ANY_FRACTION : part(`[.,]\\d{${token.length - 1}}`, fraction);
  return part(token.startsWith(" ") ? " +|$" : token.replace(/\W/, "\\$&"));
}

function dateOf({ year, month, day, hour, minute, second, millisecond, offset, half }: Time): Date | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  let hours = hour;
  if (half === 1 && hour < 12) hours += 12;
  if (half === 0 && hour === 12) hours = 0;
  date.setUTCHours(hours, minute, second - offset, millisecond);
  return date;
}

/** Reads the texts that fit a layout of Go's. */
export function dateReader(layout: string): (text: string) => Date | undefined {
  const tokens = layout.match(TOKEN) ?? [];
  const parts = tokens.flatMap((token, index) => {
    // Seconds may have a fraction that the layout does not show.
    const hidesFraction = /^0?5$/.test(token) && !isFraction(tokens[index + 1] ?? "");
    return hidesFraction ? [partOf(token), ANY_FRACTION] : [partOf(token)];
  });
  return (text) => {
    const time = { ...START };
    let index = 0;
    for (const { pattern, take } of parts) {
      pattern.lastIndex = index;
      const found = pattern.exec(text)?.[0];
      if (found === undefined || !take(found, time)) return undefined;
      index += found.length;
    }
    return index === text.length ? dateOf(time) : undefined;
  };
}

/** Each pair is a spelling and Go's for it. The longer of two that start alike comes first. */
function respelling(pairs: string): (layout: string) => string {
  const table = new Map(pairs.split(" ").map((pair) => pair.split("=") as [string, string]));
  const spelling = new RegExp([...table.keys()].join("|"), "g");
  return (layout) => layout.replace(spelling, (found) => table.get(found) as string);
}

export const fromMicrosoft = respelling(
  "yyyy=2006 yyy=2006 yy=06 MMMM=January MMM=Jan MM=01 M=1 dddd=Monday ddd=Mon dd=02 d=2 " +
    "HH=15 H=15 hh=03 h=3 mm=04 m=4 ss=05 s=5 tt=PM zzz=-07:00 zz=-07",
);

export const fromOracle = respelling(
  "YYYY=2006 YY=06 MONTH=January MON=Jan MM=01 DAY=Monday DY=Mon DD=02 " +
    "HH24=15 HH12=03 HH=03 MI=04 SS=05 AM=PM TZH:TZM=-07:00 TZH=-07 TZD=MST",
);

const DAY = /(\d{4})-(\d\d)-(\d\d)/;
const TIME = /(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?/;
const ZONE = /Z|([+-])(\d\d):?(\d\d)/;
const ISO_TIME = new RegExp(`^${DAY.source}(?:[T ]${TIME.source}(${ZONE.source})?)?$`);

export interface IsoTime {
  /** A text with no zone is read as UTC. */
  readonly date: Date;
  readonly hasTime: boolean;
  readonly hasZone: boolean;
  /** It has no digits beyond the millisecond, which is all that a date holds. */
  readonly isExact: boolean;
}

/** For a text such as `2024-02-30`, which JavaScript would roll over into March. */
export function dayExists(date: string): boolean {
  const [month, day] = [Number(date.slice(-5, -3)), Number(date.slice(-2))];
  if (month < 1 || month > 12 || day < 1) return false;
  return day <= 28 || new Date(date).getUTCDate() === day;
}

/**
 * Reads an ISO 8601 day or time that really exists. `new Date` is no use for that: it takes 30 February for a day in
 * March, and with a space for the `T` it takes the year 1 for 2001.
 */
export function parseIsoTime(text: string): IsoTime | undefined {
  const match = ISO_TIME.exec(text);
  if (!match || !dayExists(text.slice(0, 10))) return undefined;
  const [, year, month, day, hour, minute = 0, second = 0, fraction = "", zone, sign, zoneHours = 0, zoneMinutes = 0] =
    match;
  const date = new Date(0);
  date.setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  const hoursFit = [hour ?? 0, zoneHours].every((digits) => Number(digits) < 24);
  const minutesFit = [minute, second, zoneMinutes].every((digits) => Number(digits) < 60);
  if (!hoursFit || !minutesFit) return undefined;

  const offset = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === "-" ? -1 : 1);
  const milliseconds = Number(fraction.slice(0, 3).padEnd(3, "0"));
  date.setUTCHours(Number(hour ?? 0), Number(minute) - offset, Number(second), milliseconds);
  return { date, hasTime: hour !== undefined, hasZone: zone !== undefined, isExact: !/[1-9]/.test(fraction.slice(3)) };
}

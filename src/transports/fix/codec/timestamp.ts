const TIMESTAMP = /^\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])-([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d{1,12})?$/;

export function isTimestamp(text: string): boolean {
  return TIMESTAMP.test(text);
}

// Messages come in bursts that share a millisecond, so each direction remembers its last answer.
let lastParsed = { text: '', time: Number.NaN };
let lastFormatted = { time: Number.NaN, digits: 0, text: '' };

/** Milliseconds since 1970 of a UTCTimestamp, or NaN. */
export function parseTimestamp(text: string): number {
  if (text === lastParsed.text) return lastParsed.time;
  if (!isTimestamp(text)) return Number.NaN;
  const part = (start: number, length = 2): number => Number(text.slice(start, start + length));
  const milliseconds = Number(text.slice(18, 21).padEnd(3, '0'));
  const time = Date.UTC(part(0, 4), part(4) - 1, part(6), part(9), part(12), part(15), milliseconds);
  lastParsed = { text, time };
  return time;
}

/** A UTCTimestamp with this many digits after the seconds. */
export function formatTimestamp(time: number, digits: number): string {
  if (time === lastFormatted.time && digits === lastFormatted.digits) return lastFormatted.text;
  const iso = new Date(time).toISOString();
  const fraction = digits === 0 ? '' : `.${iso.slice(20, 23).padEnd(digits, '0').slice(0, digits)}`;
  const text = `${iso.slice(0, 10).replaceAll('-', '')}-${iso.slice(11, 19)}${fraction}`;
  lastFormatted = { time, digits, text };
  return text;
}

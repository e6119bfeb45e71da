export function count(value: number): string {
  return value.toLocaleString('en-US');
}

export function rate(value: number): string {
  return value >= 100 || value === 0 ? count(Math.round(value)) : value.toFixed(1);
}

export function duration(ms: number | undefined): string {
  if (ms === undefined) return '–';
  if (ms >= 1000) return `${(ms / 1000).toFixed(1)} s`;
  return ms < 0.1 ? '<0.1 ms' : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

export function size(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 2 ** 20 ? `${(bytes / 1024).toFixed(1)} KB` : `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

/** The date is left out for today. */
export function moment(time: number): string {
  const date = new Date(time);
  const clock = date.toLocaleTimeString('en-GB');
  if (date.toDateString() === new Date().toDateString()) return clock;
  return `${date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })}, ${clock}`;
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Whether it is a `.car`, or a file inside one, such as `Shop.car!/Orders.xml`. */
export function isPacked(path: string): boolean {
  return /\.car(?:$|!\/)/i.test(path);
}

import { STATUS_CODES } from 'node:http';
import { fieldValue } from './syntax.ts';

let dateLine: string | undefined;

/** The `Date` header of this second. */
export function currentDateLine(): string {
  if (dateLine === undefined) {
    const now = new Date();
    dateLine = `Date: ${now.toUTCString()}\r\n`;
    setTimeout(() => {
      dateLine = undefined;
    }, 1000 - now.getMilliseconds()).unref();
  }
  return dateLine;
}

export function statusLine(status: number, reason: string | undefined): string {
  if (status === 200 && (reason === undefined || reason === 'OK')) return 'HTTP/1.1 200 OK\r\n';
  return `HTTP/1.1 ${status} ${reason ? fieldValue(reason) : (STATUS_CODES[status] ?? '')}\r\n`;
}

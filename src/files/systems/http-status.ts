import { errorText } from '../../diagnostics/error-text.ts';
import { FileError } from '../file-system.ts';
import { isCertificateError } from './tls-options.ts';

export function statusError(status: number): FileError {
  if (status === 404 || status === 410 || status === 409) return new FileError('missing', 'no such file or folder');
  if (status === 412) return new FileError('exists', 'it exists already');
  const text = `the server answered ${status}`;
  if (status === 401) return new FileError('untrusted', `${text}: the login was refused`);
  if (status === 403) return new FileError('denied', text);
  return new FileError(status >= 502 && status <= 504 ? 'unreachable' : 'failed', text);
}

export function requestError(error: unknown): FileError {
  if (error instanceof FileError) return error;
  return new FileError(isCertificateError(error) ? 'untrusted' : 'unreachable', errorText(error));
}

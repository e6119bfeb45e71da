import { FileError } from '../file-system.ts';

function refuse(): Promise<never> {
  return Promise.reject(new FileError('denied', 'this kind of location is read-only'));
}

/** The half of the contract that HTTP and archives cannot offer. */
export abstract class ReadOnlyFileSystem {
  readonly readOnly = true;
  readonly createsExclusively = false;
  readonly write = refuse;
  readonly rename = refuse;
  readonly remove = refuse;
  readonly makeFolder = refuse;
  readonly removeFolder = refuse;
}

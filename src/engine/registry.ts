import type { Resource } from '../message/resource.ts';

/** Where keys that are not local entries are looked up. */
export interface Registry {
  /** The same object for as long as the resource is unchanged. */
  get(key: string): Resource | undefined;
  /** Writes a resource, or with `path@name` one of its properties; undefined removes it. */
  write(key: string, text: string | undefined): void;
  /** Has the next `get` of every key look at the files again. */
  expire(): void;
}

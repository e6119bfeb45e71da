import type { X509Certificate } from 'node:crypto';
import type { Keys } from './keys.ts';
import type { SecurityPolicy } from './policy.ts';

/** One direction's policy, with its keys. */
export interface Protection {
  readonly policy: SecurityPolicy;
  readonly keys: Keys;
}

/** What the protection of a response takes from its request. */
export interface Conversation {
  /** This side sent the request. */
  readonly isInitiator: boolean;
  /** The values of the request's signatures, in base64. */
  readonly signatures: string[];
  /** A symmetric binding's key, and the SHA-1 of its encrypted form. */
  secret?: { readonly key: Buffer; readonly hash: Buffer };
  signer?: X509Certificate;
  user?: string;
}

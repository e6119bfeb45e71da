import type { FlowMessage } from './flow-message.ts';
import { ArtifactKind } from './kinds.ts';
import type { Parameters } from './parameters.ts';

/** One message in a store, in the form of stored-message.ts. A backing never looks inside. */
export interface StoreEntry {
  /** The backing's own name for it. */
  readonly id: string;
  readonly bytes: Buffer;
}

interface NewEntry {
  readonly messageId: string;
  readonly bytes: Buffer;
  /** Its place in a resequencing store. */
  readonly sequenceNumber?: string | undefined;
}

export interface Delivery {
  readonly bytes: Buffer;
  /** Removes it from the store for good. */
  acknowledge(): Promise<void>;
}

/** A processor's turn at a store. After a rejection it is closed, and a new one is made. */
export interface StoreConsumer {
  /** Up to `limit` of the oldest messages that this consumer has not handed out yet. It does not wait for any. */
  take(limit: number): Promise<Delivery[]>;
  /** What was not acknowledged is at the head of the store again. Never rejects. */
  close(): Promise<void>;
}

/** Lets operators look into a store. A broker may not offer it. */
export interface StoreBrowser {
  /** Up to `limit` of the oldest entries, or of those that follow the id `after`. */
  list(limit: number, after?: string): Promise<StoreEntry[]>;
  get(id: string): Promise<StoreEntry | undefined>;
  /** False when it was already gone. */
  remove(id: string): Promise<boolean>;
}

/** Where a store keeps its messages. Making one opens nothing: it connects on first use, and again after a failure. */
export interface StoreBacking {
  /** Resolves once the message is as safe as this backing can make it; rejects, without hanging, when it is not. */
  push(entry: NewEntry): Promise<void>;
  consume(): StoreConsumer;
  /** Undefined when it cannot be known. */
  size(): Promise<number | undefined>;
  readonly browser?: StoreBrowser;
  close?(): Promise<void>;
}

/** What a transport needs to back a `<messageStore>`. */
export interface StoreRequest {
  readonly name: string;
  readonly className: string;
  readonly parameters: Parameters;
}

/** A deployed `<messageStore>`. */
export interface MessageStore extends StoreRequest {
  /** Such as `in-memory`, `durable`, `jdbc`, `resequence` or a transport's name. */
  readonly type: string;
  readonly backing: StoreBacking;
  /** The store that takes a message when this one cannot. */
  readonly failoverStore: string | undefined;
  /** Of a resequencing store. Faults when the message has no number. */
  sequenceNumberOf?(message: FlowMessage): string;
}

/** A deployed task or message processor. Each method works from any worker, and from any node of a cluster. */
export interface Scheduled {
  readonly className: string;
  /** False when it was deployed inactive, was switched off, or has given up on a message. */
  isOn(): Promise<boolean>;
  switchOn(isOn: boolean): Promise<void>;
  /** One run outside its schedule. */
  trigger(): Promise<void>;
}

export interface MessageProcessor extends Scheduled {
  readonly type: 'sampling' | 'forwarding' | 'failover' | 'resequencing';
  readonly storeName: string;
  readonly parameters: Parameters;
}

export interface ScheduledTask extends Scheduled {
  readonly group: string | undefined;
  /** `interval` is in ms. No `count` means for ever. */
  readonly schedule: { readonly cron: string } | { readonly interval: number; readonly count: number | undefined };
}

export const MESSAGE_STORES = new ArtifactKind<MessageStore>('message store');
export const MESSAGE_PROCESSORS = new ArtifactKind<MessageProcessor>('message processor');
export const TASKS = new ArtifactKind<ScheduledTask>('task');

export interface SequenceState {
  readonly nextSender: number;
  /** The first incoming message that has not been dealt with in full. */
  readonly nextTarget: number;
  /** When the numbers last started at 1. */
  readonly createdAt: number;
}

export interface StoredMessage {
  readonly seqNum: number;
  /** A byte string, as it was sent. */
  readonly text: string;
}

export interface StoreBatch {
  /** Forget every earlier message first. */
  readonly isReset: boolean;
  readonly messages: readonly StoredMessage[];
  readonly state: SequenceState;
}

/** Keeps one session's sequence numbers and sent application messages. Writes never overlap one another. */
export interface SessionStore {
  /** What an earlier run left. */
  readonly initial: SequenceState | undefined;
  /** How many bytes of the newest messages it holds on to. */
  readonly capacity: number;
  /** Applies the whole batch or none of it. */
  write(batch: StoreBatch): void | Promise<void>;
  /** The messages from `first` to `last`, ascending, a few at a time. */
  read(first: number, last: number): AsyncIterable<readonly StoredMessage[]>;
  close(): void | Promise<void>;
}

import { errorText } from '../../diagnostics/error-text.ts';

/** One end of a child process's IPC channel. */
interface Port {
  send(packet: Packet, onSent: (error: Error | null) => void): unknown;
  on(event: 'message', listener: (packet: Packet) => void): unknown;
}

type Note =
  | { readonly id: number; readonly call: string; readonly args: unknown[] }
  | { readonly id: number; readonly value: unknown }
  | { readonly id: number; readonly error: string };

interface Packet {
  readonly myelin?: readonly Note[];
}

type Methods<T> = { readonly [Name in keyof T]: (...args: never[]) => unknown };

/** Calls between a primary and a worker, in order. Those of one turn of the event loop travel together. */
export class Channel<Remote extends Methods<Remote>> {
  readonly #port: Port;
  readonly #local: Readonly<Record<string, (...args: never[]) => unknown>>;
  readonly #waiting = new Map<number, { resolve(value: never): void; reject(error: Error): void }>();
  #outbox: Note[] = [];
  #lastId = 0;
  #closedBecause: string | undefined;

  /** `local` holds what the other end may call. */
  constructor(port: Port, local: Readonly<Record<string, (...args: never[]) => unknown>>) {
    this.#port = port;
    this.#local = local;
    port.on('message', (packet) => {
      if (!this.#closedBecause) for (const note of packet?.myelin ?? []) this.#receive(note);
    });
  }

  call<Name extends keyof Remote & string>(
    name: Name,
    ...args: Parameters<Remote[Name]>
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    if (this.#closedBecause) return Promise.reject(new Error(this.#closedBecause));
    return new Promise((resolve, reject) => {
      this.#waiting.set(++this.#lastId, { resolve, reject });
      this.#post({ id: this.#lastId, call: name, args });
    });
  }

  /** Fails every call that is open, and all later ones. */
  close(reason: string): void {
    this.#closedBecause = reason;
    for (const { reject } of this.#waiting.values()) reject(new Error(reason));
    this.#waiting.clear();
  }

  #receive(note: Note): void {
    if ('call' in note) {
      void this.#serve(note.id, note.call, note.args);
      return;
    }
    const waiter = this.#waiting.get(note.id);
    this.#waiting.delete(note.id);
    if ('error' in note) waiter?.reject(new Error(note.error));
    else waiter?.resolve(note.value as never);
  }

  async #serve(id: number, name: string, args: unknown[]): Promise<void> {
    try {
      this.#post({ id, value: await this.#local[name]!(...(args as never[])) });
    } catch (error) {
      this.#post({ id, error: errorText(error) });
    }
  }

  #post(note: Note): void {
    if (this.#outbox.push(note) === 1) setImmediate(() => this.#send(this.#outbox.splice(0)));
  }

  #send(notes: readonly Note[]): void {
    try {
      // A send fails only when the other process has gone, which its exit reports.
      this.#port.send({ myelin: notes }, () => {});
    } catch (error) {
      // Something is not plain data. That fails its own call, and not those that travel with it.
      if (notes.length > 1) for (const note of notes) this.#send([note]);
      else if ('call' in notes[0]!) this.#receive({ id: notes[0].id, error: errorText(error) });
      else this.#send([{ id: notes[0]!.id, error: errorText(error) }]);
    }
  }
}

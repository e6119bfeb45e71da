/** A message's place in the order of its session. */
export class Turn {
  readonly #line: Line;
  previous: Turn | undefined;
  next: Turn | undefined;
  #waiting: (() => void)[] | undefined;
  #isOver = false;

  constructor(line: Line) {
    this.#line = line;
  }

  /** Every earlier message has been sent, or its flow has ended. */
  get hasCome(): boolean {
    return this.previous === undefined;
  }

  whenCome(action: () => void): void {
    this.#waiting ??= [];
    this.#waiting.push(action);
  }

  /** Gives up the place, and lets what waited for it go ahead. */
  end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    const { previous, next } = this;
    this.previous = undefined;
    this.next = undefined;
    if (previous) previous.next = next;
    if (next) next.previous = previous;
    else this.#line.last = previous;
    this.#wake();
    if (next && !previous) next.#wake();
  }

  #wake(): void {
    const waiting = this.#waiting;
    this.#waiting = undefined;
    if (waiting) this.#line.run(waiting);
  }
}

/** Keeps the messages of one session in order while their flows run side by side. */
export class Line {
  last: Turn | undefined;
  readonly #ready: (() => void)[] = [];

  join(): Turn {
    const turn = new Turn(this);
    turn.previous = this.last;
    if (this.last) this.last.next = turn;
    this.last = turn;
    return turn;
  }

  /** A loop rather than recursion: each action may end its turn, and so release the next of thousands. */
  run(actions: readonly (() => void)[]): void {
    const isRunning = this.#ready.length > 0;
    this.#ready.push(...actions);
    if (isRunning) return;
    for (const action of this.#ready) action();
    this.#ready.length = 0;
  }
}

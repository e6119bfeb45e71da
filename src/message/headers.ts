/** Transport headers: names are case-insensitive, and order, spelling and repeats are kept. */
export class HeaderMap {
  /** Name, value, name, value… A message has few headers, so a scan beats building an index. */
  readonly raw: string[];
  /** In lower case, the names that mediation set, as opposed to those that came with the message. */
  chosen: readonly string[] | undefined;

  constructor(raw: string[] = [], chosen?: readonly string[]) {
    this.raw = raw;
    this.chosen = chosen;
  }

  get(name: string): string | undefined {
    const index = this.#indexOf(name, 0);
    return index < 0 ? undefined : this.raw[index + 1];
  }

  getAll(name: string): string[] {
    const values: string[] = [];
    for (let i = this.#indexOf(name, 0); i >= 0; i = this.#indexOf(name, i + 2)) values.push(this.raw[i + 1]!);
    return values;
  }

  has(name: string): boolean {
    return this.#indexOf(name, 0) >= 0;
  }

  /** Replaces every value of that name. */
  set(name: string, value: string): void {
    const index = this.#indexOf(name, 0);
    if (index < 0) {
      this.append(name, value);
      return;
    }
    this.raw[index] = name;
    this.raw[index + 1] = value;
    this.#deleteFrom(name, index + 2);
  }

  /** Sets a header on behalf of mediation. */
  choose(name: string, value: string): void {
    this.set(name, value);
    if (!this.isChosen(name)) this.chosen = [...(this.chosen ?? []), name.toLowerCase()];
  }

  isChosen(name: string): boolean {
    return this.chosen?.includes(name.toLowerCase()) ?? false;
  }

  append(name: string, value: string): void {
    this.raw.push(name, value);
  }

  delete(name: string): void {
    this.#deleteFrom(name, 0);
  }

  clone(): HeaderMap {
    return new HeaderMap(this.raw.slice(), this.chosen);
  }

  *[Symbol.iterator](): IterableIterator<[name: string, value: string]> {
    for (let i = 0; i < this.raw.length; i += 2) yield [this.raw[i]!, this.raw[i + 1]!];
  }

  #deleteFrom(name: string, from: number): void {
    for (let i = this.#indexOf(name, from); i >= 0; i = this.#indexOf(name, i)) this.raw.splice(i, 2);
  }

  #indexOf(name: string, from: number): number {
    const { raw } = this;
    for (let i = from; i < raw.length; i += 2) {
      const candidate = raw[i]!;
      if (candidate.length !== name.length) continue;
      if (candidate === name || candidate.toLowerCase() === name.toLowerCase()) return i;
    }
    return -1;
  }
}

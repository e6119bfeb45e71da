import type {
  Awaitable,
  FilterMediator,
  ListMediator,
  Mediator,
  MessageContext,
  Verdict,
} from '../engine/extensions/api.ts';

/** A mediator with children, which `mediate` runs in order. */
export class AbstractListMediator implements ListMediator {
  readonly #children: Mediator[] = [];

  async mediate(context: MessageContext): Promise<Awaited<Verdict>> {
    for (const child of this.#children) if ((await child.mediate(context)) === false) return false;
    return true;
  }

  getType(): string {
    return this.constructor.name;
  }

  addChild(child: Mediator): boolean {
    return this.addAll([child]);
  }

  addAll(children: Iterable<Mediator>): boolean {
    const { length } = this.#children;
    return this.#children.push(...children) > length;
  }

  getChild(position: number): Mediator | undefined {
    return this.#children[position];
  }

  removeChild(child: Mediator): boolean;
  removeChild(position: number): Mediator | undefined;
  removeChild(which: Mediator | number): Mediator | boolean | undefined {
    const position = typeof which === 'number' ? which : this.#children.indexOf(which);
    const [removed] = position < 0 ? [] : this.#children.splice(position, 1);
    return typeof which === 'number' ? removed : removed !== undefined;
  }

  getList(): readonly Mediator[] {
    return this.#children;
  }
}

/** Runs its children when `test` holds. */
export abstract class AbstractFilterMediator extends AbstractListMediator implements FilterMediator {
  abstract test(context: MessageContext): Awaitable<boolean>;

  override async mediate(context: MessageContext): Promise<Awaited<Verdict>> {
    return (await this.test(context)) ? super.mediate(context) : true;
  }
}

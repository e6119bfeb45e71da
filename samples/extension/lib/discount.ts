import type { Mediator, MessageContext } from 'myelin-esb';

export default class Discount implements Mediator {
  static className = 'com.acme.Discount';

  /** Set from `<property name="percent">`, as a number because it starts as one. */
  percent = 0;

  mediate(context: MessageContext): void {
    const quote = context.getPayloadJSON() as { price: number };
    context.setPayloadJSON({ ...quote, price: (quote.price * (100 - this.percent)) / 100 });
  }
}

import { HeaderMap } from '../../message/headers.ts';
import type { Incoming } from '../../message/message.ts';
import { type ContentOptions, Payload } from '../../message/payload.ts';
import type { PropertyValue } from '../../message/values.ts';
import type { XmlElement } from '../../xml/tree.ts';
import type { DecodedMessage } from './codec/decode.ts';
import { withField } from './codec/message.ts';
import { Tag } from './codec/tags.ts';
import type { Delivery } from './session/application.ts';
import type { Session } from './session/session.ts';
import { toXml } from './to-xml.ts';
import type { Turn } from './turns.ts';

/** A received message on its way through mediation. A payload that no step has edited is relayed from here. */
export class Arrival implements ContentOptions {
  readonly session: Session;
  readonly delivery: Delivery;
  readonly message: DecodedMessage;
  readonly turn: Turn;
  readonly #counter: number;

  constructor(session: Session, delivery: Delivery, counter: number, turn: Turn) {
    const { message } = delivery;
    this.session = session;
    this.delivery = delivery;
    // PossDup ends at this hop, so it takes PossResend to warn the next one.
    this.message = delivery.mayBeRepeat
      ? { ...message, header: withField(message.header, Tag.PossResend, 'Y') }
      : message;
    this.turn = turn;
    this.#counter = counter;
  }

  view(): XmlElement {
    return toXml(this.message, this.session.name, this.#counter, this.session.settings.encoding);
  }

  incoming(proxy: string): Incoming {
    const { role } = this.session.settings;
    const axis2 = new Map<string, PropertyValue>();
    if (role === 'initiator') axis2.set('synapse.isresponse', true);
    return {
      headers: new HeaderMap(['service', proxy, 'fixApplication', role]),
      payload: new Payload(Buffer.from(this.message.text, 'latin1'), 'text/xml', this),
      axis2,
    };
  }

  finish(isHandled: boolean): void {
    this.turn.end();
    this.delivery.settle(isHandled);
  }
}

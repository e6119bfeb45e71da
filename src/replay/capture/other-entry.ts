import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Payload } from '../../message/payload.ts';
import type { Request, Scopes } from '../capture.ts';
import { contentOfPayload, linesOf, withoutCredentials } from '../describe.ts';
import { snapshotScope } from '../plain-values.ts';
import { type BodyAllowance, MISSING } from './body-copies.ts';

/** The first message of a flow that a transport other than HTTP has started: a file, a broker's message. */
export class OtherEntry {
  readonly request: Request;
  readonly scopes: Scopes;
  readonly #flow: FlowMessage['flow'];
  readonly #maxBody: number;
  /** A copy of the payload where one can be made, since mediation may empty its own. */
  readonly #payload: Payload;
  #isFetching = false;
  #isUnreadable = false;

  constructor(message: FlowMessage, source: string, { maxBody }: BodyAllowance) {
    const { payload, flow, to, action } = message;
    this.#flow = flow;
    this.#maxBody = maxBody;
    this.#payload = payload.isOneShot ? payload : payload.clone();
    this.request = { method: 'RECEIVE', url: source, headers: linesOf(message.headers), ...MISSING };
    this.scopes = {
      axis2: snapshotScope(message.axis2),
      properties: snapshotScope(message.properties),
      to: to && withoutCredentials(to),
      action,
      contentType: payload.contentType,
      isView: payload.options.view !== undefined,
      isRest: message.isRest,
      isResponse: message.isResponse,
      soapVersion: flow.soapVersion,
      takesManyResponses: flow.client.takesManyResponses,
    };
  }

  /** Reads a file while it is still there. Only a flow that is captured pays for that. */
  fetch(): void {
    if (this.#isFetching || !this.#payload.isPending || this.#payload.isOneShot) return;
    this.#isFetching = true;
    const release = this.#flow.hold();
    const failed = (): void => {
      this.#isUnreadable = true;
    };
    void this.#payload
      .collect(this.#maxBody, () => undefined)
      .catch(failed)
      .then(release);
  }

  finish(): Request {
    const content = this.#isUnreadable ? MISSING : contentOfPayload(this.#payload);
    return (content.body?.length ?? 0) > this.#maxBody ? this.request : { ...this.request, ...content };
  }
}

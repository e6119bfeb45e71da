import type { FlowMessage } from '../engine/flow-message.ts';
import { answer } from '../engine/response.ts';
import type { Outcome } from '../engine/step.ts';
import { HeaderMap } from '../message/headers.ts';
import { Payload } from '../message/payload.ts';

/** Answers without mediation, echoing nothing of the request. */
export function answerWith(
  message: FlowMessage,
  status: number,
  headers: string[] = [],
  body?: Buffer | string,
): Outcome {
  const map = new HeaderMap(headers);
  const payload = new Payload(typeof body === 'string' ? Buffer.from(body) : body, map.get('Content-Type'));
  message.receive({ headers: map, payload, axis2: new Map([['HTTP_SC', status]]) });
  return answer(message);
}

export function answerWithText(message: FlowMessage, status: number, text: string): Outcome {
  return answerWith(message, status, ['Content-Type', 'text/plain; charset=UTF-8'], `${text}\n`);
}

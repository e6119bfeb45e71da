import type { FlowMessage } from '../../engine/flow-message.ts';
import { parameterOf } from '../../message/content-type.ts';
import { decodeText } from '../../platform/charset.ts';
import { guessContentType } from '../common/broker-message.ts';
import { type Content, wholeContent } from '../common/departure.ts';

/** A chat message has no media type, so its content decides. */
export function contentOf(body: string): Content {
  const bytes = Buffer.from(body);
  return { bytes, contentType: `${guessContentType(bytes)}; charset=UTF-8` };
}

export async function textOf(message: FlowMessage): Promise<string> {
  const { bytes, contentType } = await wholeContent(message);
  return decodeText(bytes, parameterOf(contentType, 'charset'));
}

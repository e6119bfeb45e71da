import { isRelated, parameterOf, XOP_TYPE } from './content-type.ts';
import type { Packaging } from './formats/attachments.ts';
import type { Message } from './message.ts';
import { isTrue } from './values.ts';

/** What `enableMTOM` and `enableSwA` ask for; undefined when they leave the choice open. */
function askedPackaging({ axis2 }: Message): Packaging | undefined {
  if (isTrue(axis2.get('enableMTOM'))) return 'mtom';
  return isTrue(axis2.get('enableSwA')) ? 'swa' : undefined;
}

function isRefused({ axis2 }: Message, packaging: Packaging): boolean {
  return (
    axis2
      .get(packaging === 'mtom' ? 'enableMTOM' : 'enableSwA')
      ?.toString()
      .toLowerCase() === 'false'
  );
}

function packagingIn(contentType: string | undefined): Packaging | undefined {
  if (!isRelated(contentType)) return undefined;
  return (parameterOf(contentType, 'type') ?? XOP_TYPE).toLowerCase() === XOP_TYPE ? 'mtom' : 'swa';
}

/** A SOAP message is to be packed, unpacked or packed the other way, so its bytes cannot go as they came. */
export function changesPackaging(message: Message): boolean {
  const { payload } = message;
  const asked = askedPackaging(message);
  if (!payload.isPackage) return !message.isRest && (asked !== undefined || isChosenByType(message));
  const current = packagingIn(payload.contentType)!;
  const label = message.headers.get('Content-Type') ?? payload.contentType;
  return (asked ?? current) !== current || isRefused(message, current) || label !== payload.contentType;
}

function isChosenByType({ hasChosenType, headers }: Message): boolean {
  return hasChosenType && isRelated(headers.get('Content-Type'));
}

/** How a SOAP message that is written anew goes out: as asked, else as it came, else as the server's settings say. */
export function packagingOf(message: Message): Packaging | undefined {
  const { payload, readOptions } = message;
  const hasParts = Boolean(payload.attachments(readOptions)?.parts.length);
  const byLabel = packagingIn(message.headers.get('Content-Type'));
  const candidates = [byLabel, readOptions.packaging === 'mtom' && 'mtom', hasParts && 'swa'] as const;
  return askedPackaging(message) ?? (candidates.find((each) => each && !isRefused(message, each)) || undefined);
}

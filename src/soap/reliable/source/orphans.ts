import { errorText } from '../../../diagnostics/error-text.ts';
import { FailedFolder } from '../../../engine/failed-folder.ts';
import { decodeStored, readableBody, restoreMessage, type StoredMessage } from '../../../engine/stored-message.ts';
import { pause } from '../../../platform/pause.ts';
import { inOwnFlow, type Link } from './link.ts';
import { claimEntry } from './send.ts';
import type { Sequence } from './sequence.ts';
import { backOff, Transfer } from './transfer.ts';

/** A message that a destination has turned down in this many sequences must not hold up the others for ever. */
const MOST_SEQUENCES = 3;

/** Sends an entry whose flow has died with its process. It does nothing while anybody else has it. */
export async function adopt(sequence: Sequence, link: Link, token: string): Promise<void> {
  const claim = await claimEntry(link.parts.runtime.state, token);
  try {
    const bytes = claim && (await sequence.ledger.messages.get(token));
    if (bytes) await seeThrough(sequence, link, token, decodeStored(bytes));
  } finally {
    claim?.release();
  }
}

/** No flow is left to take a fault, so while the destination is out of reach this goes on without end. */
async function seeThrough(sequence: Sequence, link: Link, token: string, stored: StoredMessage): Promise<void> {
  const { runtime, artifact, pace, signal } = link.parts;
  const fields = { messageId: stored.head.messageId };
  const transfer = new Transfer(sequence, link, token, (...where) => {
    const message = restoreMessage(stored, runtime);
    return inOwnFlow(message, () => link.transmit(message, ...where));
  });
  const failedIn = new Set<string>();
  while (!signal.aborted) {
    try {
      await transfer.run(() => {});
      return;
    } catch (error) {
      if (signal.aborted || (await transfer.lastResort())) return;
      const cause = errorText(error);
      if (transfer.sentIn) failedIn.add(transfer.sentIn);
      if (failedIn.size >= MOST_SEQUENCES) {
        const file = await new FailedFolder(artifact, runtime).keep(`${token}.xml`, readableBody(stored));
        runtime.log.error(
          `A reliable message failed in ${failedIn.size} sequences and went to ${file}: ${cause}`,
          fields,
        );
        return transfer.abandon();
      }
      runtime.log.warn(`A reliable message of "${artifact}" still waits to be sent: ${cause}`, fields);
      await pause(backOff(pace, Number.POSITIVE_INFINITY), signal);
    }
  }
}

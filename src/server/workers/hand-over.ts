import type { ChildProcess } from 'node:child_process';

/** What node:cluster's primary and workers say to each other about a new connection. */
interface ClusterNote {
  readonly act?: string;
  readonly seq?: number;
  readonly ack?: number;
  accepted?: boolean;
}

/**
 * node:cluster deals connections out in turn, but keeps one open for ever when its worker dies or stops listening before
 * taking it, and that client hangs. This closes them. (Letting the workers accept for themselves has no such gap, but often
 * gives one of them a whole pool of keep-alive connections.)
 */
export function closeStrandedConnections(worker: ChildProcess): void {
  const underWay = new Map<number | undefined, { close(): void }>();
  const { send } = worker;
  worker.send = (...args: unknown[]): boolean => {
    const [note, connection] = args as [ClusterNote, { close(): void }];
    if (note.act === 'newconn') underWay.set(note.seq, connection);
    return Reflect.apply(send, worker, args);
  };
  // The primary closes its copy of a connection that was accepted, which for a refused one is the only copy.
  worker.prependListener('internalMessage', (note: ClusterNote) => {
    if (underWay.delete(note.ack)) note.accepted = true;
  });
  worker.once('exit', () => {
    for (const connection of underWay.values()) connection.close();
  });
}

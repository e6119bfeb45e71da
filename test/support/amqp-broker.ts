import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import rhea, { type EventContext, type Message, type Sender } from 'rhea';
import { onTestFinished } from 'vitest';

/** An AMQP 1.0 peer with queues in memory. It refuses messages for `closed`, and knows no selectors on `plain`. */
export async function startAmqpBroker() {
  const container = rhea.create_container({ autoaccept: false });
  const queues = new Map<string, Message[]>();
  const consumers = new Map<string, Sender>();
  const outcomes: string[] = [];
  const queue = (name: string) => queues.get(name) ?? queues.set(name, []).get(name)!;
  const flush = (name: string) => {
    while (consumers.get(name)?.sendable() && queue(name).length > 0) consumers.get(name)!.send(queue(name).shift()!);
  };
  const put = (name: string, message: Message) => {
    queue(name).push(message);
    flush(name);
  };
  container.sasl_server_mechanisms.enable_plain(
    (user: string, password: string) => user === 'me' && password === 'p@ss',
  );
  container.on('sender_open', ({ sender }: EventContext) => {
    const { address = `temp-${consumers.size}`, filter, durable } = sender!.source;
    sender!.set_source({
      address: address ?? `temp-${consumers.size}`,
      durable,
      ...(address !== 'plain' && { filter }),
    });
    consumers.set(address ?? `temp-${consumers.size}`, sender!);
  });
  container.on('receiver_open', ({ receiver }: EventContext) => receiver!.set_target(receiver!.target));
  container.on('sendable', () => [...consumers.keys()].forEach(flush));
  container.on('message', ({ receiver, message, delivery }: EventContext) => {
    if (receiver!.target.address === 'closed') return delivery!.reject();
    delivery!.accept();
    return put(receiver!.target.address, message!);
  });
  for (const outcome of ['accepted', 'rejected']) container.on(outcome, () => outcomes.push(outcome));
  container.on('disconnected', () => {});
  const server = container.listen({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address() as AddressInfo;
  const jms = { 'java.naming.provider.url': `amqp://me:p%40ss@127.0.0.1:${port}` };
  return { port, jms, put, queue, consumers, outcomes };
}

// Posts each message of a queue, and acknowledges it once it is answered. It has no other logic.
// Arguments: stomp or amqp, the broker's port, the queue, the back end's port, the prefetch.
import { Agent, request } from 'node:http';
import { connect } from 'node:net';

const [protocol, port, queue, backend, prefetch] = process.argv.slice(2);
const options = { host: '127.0.0.1', port: backend, method: 'POST', agent: new Agent({ keepAlive: true }) };

function post(body, done) {
  request({ ...options, headers: { 'content-type': 'application/json' } }, (response) =>
    response.resume().on('end', done),
  ).end(body);
}

if (protocol === 'amqp') {
  const connection = await (await import('amqplib')).connect(`amqp://127.0.0.1:${port}`, { noDelay: true });
  const channel = await connection.createChannel();
  await channel.prefetch(Number(prefetch));
  await channel.consume(queue, (message) => post(message.content, () => channel.ack(message)));
} else {
  const { FrameImpl, Parser } = await import('@stomp/stompjs');
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  const send = (command, headers) => socket.write(FrameImpl.marshall({ command, headers }));
  const parser = new Parser(
    (raw) => {
      const { command, headers, binaryBody } = FrameImpl.fromRawFrame(raw, false);
      if (command === 'MESSAGE') post(binaryBody, () => send('ACK', { id: headers.ack }));
      else
        send('SUBSCRIBE', {
          id: '1',
          destination: `/queue/${queue}`,
          ack: 'client-individual',
          'activemq.prefetchSize': prefetch,
        });
    },
    () => {},
  );
  socket.on('data', (chunk) => parser.parseChunk(chunk));
  send('CONNECT', { 'accept-version': '1.2', host: '/' });
}

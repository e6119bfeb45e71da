// A FIX 4.4 venue that fills every order. Usage: node executor.mjs [PORT]
import { createServer } from 'node:net';
import { converse } from './session.mjs';

const PRICE = '12.30';
let fills = 0;

const server = createServer((socket) => {
  socket.on('error', (error) => console.error(error.message));
  const send = converse(socket, { version: 'FIX.4.4', sender: 'VENUE', target: 'HUB' }, (message) => {
    const { 35: type, 11: id, 38: quantity, 54: side, 55: symbol } = message;
    if (type === 'A') send('A', { 98: 0, 108: message[108], ...(message[141] && { 141: message[141] }) });
    if (type === '5') send('5');
    if (type !== 'D') return;
    console.log(`${message[8]} order ${id}: ${quantity} ${symbol}`);
    const fill = { 6: PRICE, 14: quantity, 17: ++fills, 31: PRICE, 32: quantity, 37: fills, 39: 2, 150: 'F', 151: 0 };
    send('8', { ...fill, 11: id, 38: quantity, 54: side, 55: symbol });
  });
});
server.listen(Number(process.argv[2] ?? 19876), '127.0.0.1', () =>
  console.log(`Listening on ${server.address().port}`),
);

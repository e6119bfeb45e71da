// Sends one FIX 4.2 order and prints its execution report. Usage: node send-order.mjs [SYMBOL [QUANTITY [PORT]]]
import { connect } from 'node:net';
import { converse, now } from './session.mjs';

const [symbol = 'ACME', quantity = '100', port = '9876'] = process.argv.slice(2);
const socket = connect(Number(port), '127.0.0.1').on('error', (error) => console.error(error.message));
process.exitCode = 1;

const send = converse(socket, { version: 'FIX.4.2', sender: 'DESK', target: 'HUB' }, (message) => {
  const { 8: version, 35: type } = message;
  if (type === 'A') {
    send('D', { 11: Date.now(), 21: 1, 38: quantity, 40: 1, 54: 1, 55: symbol, 60: now() });
  } else if (type === '8') {
    console.log(`${version} report: ${message[14]} ${message[55]} at ${message[6]}, ExecType ${message[150]}`);
    process.exitCode = 0;
    send('5');
  } else if (type !== '5') {
    console.error(`Rejected: ${message[58]}`);
    send('5');
  }
});
send('A', { 98: 0, 108: 30, 141: 'Y' });

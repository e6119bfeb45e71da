// Just enough FIX for a demonstration: no resends, and sequence numbers start at 1 on each connection.
const SOH = '\x01';

export const now = () => new Date().toISOString().replaceAll('-', '').replace('T', '-').slice(0, -1);

/** Calls `onMessage` with each message as an object by tag, and returns `send(type, fields)`. */
export function converse(socket, { version, sender, target }, onMessage) {
  let sent = 0;
  let unread = '';

  function send(type, fields = {}) {
    const pairs = [[35, type], [34, ++sent], [49, sender], [52, now()], [56, target], ...Object.entries(fields)];
    const body = pairs.map(([tag, value]) => `${tag}=${value}${SOH}`).join('');
    const text = `8=${version}${SOH}9=${body.length}${SOH}${body}`;
    const sum = Buffer.from(text, 'latin1').reduce((total, byte) => total + byte, 0) % 256;
    socket.write(`${text}10=${String(sum).padStart(3, '0')}${SOH}`, 'latin1');
  }

  socket.setEncoding('latin1').on('data', (chunk) => {
    const texts = (unread + chunk).split(new RegExp(`${SOH}10=\\d{3}${SOH}`));
    unread = texts.pop();
    for (const text of texts) {
      const message = Object.fromEntries(text.split(SOH).map((pair) => pair.split(/=(.*)/s, 2)));
      if (message[35] === '1') send('0', { 112: message[112] });
      else if (message[35] !== '0') onMessage(message);
    }
  });
  return send;
}

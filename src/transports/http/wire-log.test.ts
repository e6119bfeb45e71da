import { expect, test } from 'vitest';
import { silentLog } from '../../diagnostics/log.ts';
import { wireLogTap } from './wire-log.ts';

test('a credential is masked wherever the bytes are split', () => {
  const text = [
    'GET /?a=1&api_key=QQQ HTTP/1.1',
    'Proxy-Authorization: Basic QQQ',
    'X-Api-Key:QQQ',
    '',
    '{"password": "Q\\"QQ"} client_secret=QQQ&b=2 <wsse:Password Type="t">QQQ</wsse:Password>',
  ].join('\r\n');
  for (let at = 0; at < text.length; at++) {
    const lines = [];
    const tap = wireLogTap({ ...silentLog, debug: (line) => lines.push(line) }, 'peer');
    tap.received(Buffer.from(text.slice(0, at)));
    tap.received(Buffer.from(text.slice(at)));
    expect(lines.join()).not.toContain('Q');
    if (at === 0) expect(lines[1]).toContain('&b=2 <wsse:Password Type=\\"t\\">***</wsse:Password>');
  }
});

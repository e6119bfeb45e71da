// A FIX counterparty that does only what its test says. It shares no code with the engine. `|` stands for the separator.
import { EventEmitter, once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { listenForTest } from './raw-socket.ts';

const HEAD = /^8=([^|]+)\|9=(\d+)\|/;

export const stamp = (time = Date.now()) =>
  new Date(time).toISOString().replaceAll('-', '').replace('T', '-').slice(0, -1);

/** Adds tags 8, 9 and 10 to `35=…|…|`. */
export function frame(fields: string, version = 'FIX.4.4'): string {
  const text = `8=${version}|9=${fields.length}|${fields}`.replaceAll('|', '\x01');
  const sum = Buffer.from(text, 'latin1').reduce((total, byte) => total + byte, 0) % 256;
  return `${text}10=${String(sum).padStart(3, '0')}\x01`;
}

export const order = (id: string | number, more = '') =>
  `11=${id}|21=1|38=100|40=1|54=1|55=ACME|60=20310405-09:15:00|${more}`;
export const report = (id: string | number) => `6=1|11=${id}|14=100|17=e|37=o|39=2|54=1|55=ACME|150=2|151=0|`;

export interface Identity {
  version?: string;
  sender: string;
  target?: string;
}

/** Each value by tag, and the whole as `text`. */
export type Received = Record<number | 'text', string>;

export class FixPeer {
  nextSeqNum = 1;
  readonly socket: net.Socket;
  readonly closed: Promise<unknown>;
  readonly #id: Required<Identity>;
  readonly #inbox: Received[] = [];
  readonly #changes = new EventEmitter();

  constructor(socket: net.Socket, identity: Identity) {
    this.socket = socket;
    this.#id = { version: 'FIX.4.4', target: 'HUB', ...identity };
    this.closed = new Promise((resolve) => socket.once('close', resolve));
    let unread = '';
    socket.setNoDelay().setEncoding('latin1');
    socket.on('error', () => {}).on('close', () => this.#changes.emit('change'));
    socket.on('data', (chunk: string) => {
      unread += chunk.replaceAll('\x01', '|');
      for (let head = HEAD.exec(unread); head; head = HEAD.exec(unread)) {
        const end = head[0].length + Number(head[2]);
        if (unread.length < end + 7) break;
        const text = unread.slice(0, end + 7);
        if (frame(unread.slice(head[0].length, end), head[1]) !== text.replaceAll('|', '\x01'))
          throw new Error(`garbled: ${text}`);
        this.#inbox.push({ ...Object.fromEntries(text.split('|').map((pair) => pair.split(/=(.*)/s, 2))), text });
        unread = unread.slice(text.length);
        // Otherwise every server would wait out its LogoutTimeout as it stops.
        if (text.includes('|35=5|')) socket.end();
      }
      this.#changes.emit('change');
    });
  }

  static async connect(port: number, identity: Identity): Promise<FixPeer> {
    const socket = net.connect(port, '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    await once(socket, 'connect');
    return new FixPeer(socket, identity);
  }

  /** Connects, sends a Logon with this number, and waits for the answer. */
  static async logOn(port: number, identity: Identity, seqNum = 1, fields = '108=30|'): Promise<FixPeer> {
    const peer = await FixPeer.connect(port, identity);
    peer.nextSeqNum = seqNum;
    peer.send('A', `98=0|${fields}`);
    await peer.next('A');
    return peer;
  }

  encode(type: string, body = '', header = '', seqNum = this.nextSeqNum++): string {
    const { version, sender, target } = this.#id;
    return frame(`35=${type}|34=${seqNum}|49=${sender}|52=${stamp()}|56=${target}|${header}${body}`, version);
  }

  send(type: string, body = '', header = ''): void {
    this.socket.write(this.encode(type, body, header), 'latin1');
  }

  resend(seqNum: number, type: string, body: string): void {
    this.socket.write(this.encode(type, body, `43=Y|122=${stamp(Date.now() - 1000)}|`, seqNum), 'latin1');
  }

  /** The next message, which must have this type. */
  async next(type: string): Promise<Received> {
    while (this.#inbox.length === 0) {
      if (this.socket.destroyed) throw new Error(`closed while waiting for 35=${type}`);
      await once(this.#changes, 'change');
    }
    const message = this.#inbox.shift()!;
    if (message[35] !== type) throw new Error(`expected 35=${type}, got ${message.text}`);
    return message;
  }

  async take(count: number, type: string): Promise<Received[]> {
    const messages = [];
    while (messages.length < count) messages.push(await this.next(type));
    return messages;
  }

  /** Proves that all sent so far has been read, and that nothing else was on its way here. */
  async sync(): Promise<void> {
    this.send('1', '112=sync|');
    await this.next('0');
  }

  async hangUp(): Promise<void> {
    this.socket.end();
    await this.closed;
  }
}

/** A port on which an initiator finds its peer. */
export async function fixVenue(identity: Identity = { sender: 'VENUE' }, server: net.Server = net.createServer()) {
  const arrivals: FixPeer[] = [];
  const changes = new EventEmitter();
  let taken = 0;
  server.on('getTicketKeys' in server ? 'secureConnection' : 'connection', (socket) => {
    arrivals.push(new FixPeer(socket, identity));
    changes.emit('change');
  });
  const port = await listenForTest(server);
  async function nextLogon(): Promise<FixPeer & { logon: Received }> {
    while (arrivals.length <= taken) await once(changes, 'change');
    const peer = arrivals[taken++]!;
    return Object.assign(peer, { logon: await peer.next('A') });
  }
  return {
    port,
    address: `fix://127.0.0.1:${port}?BeginString=${identity.version ?? 'FIX.4.4'}&amp;SenderCompID=HUB&amp;TargetCompID=${identity.sender}`,
    connections: () => arrivals.length,
    /** Leaves the Logon of the next connection unanswered. */
    ignore: nextLogon,
    /** Answers the Logon of the next connection with this number. */
    async accept(seqNum = 1) {
      const peer = await nextLogon();
      const { logon } = peer;
      peer.nextSeqNum = seqNum;
      peer.send(
        'A',
        `98=0|108=${logon[108]}|${logon[141] ? '141=Y|' : ''}${logon[1137] ? `1137=${logon[1137]}|` : ''}`,
      );
      return peer;
    },
  };
}

import { once } from 'node:events';
import net from 'node:net';
import { type ParsedMail, simpleParser } from 'mailparser';
import MailComposer from 'nodemailer/lib/mail-composer';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';
import { listenForTest } from './raw-socket.ts';
import { parameters, proxy } from './transports.ts';

interface SentMail {
  recipients: string[];
  isSecure: boolean;
  raw: Buffer;
  mail: ParsedMail;
}

/** An SMTP server that takes the password or token `secret`, and refuses recipients named `nobody`. */
export async function startSmtp(options = {}) {
  const sent: SentMail[] = [];
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    authMethods: ['PLAIN', 'XOAUTH2'],
    disableReverseLookup: true,
    logger: false,
    closeTimeout: 10,
    ...options,
    onAuth: ({ username, password, accessToken }, _, done) =>
      (password ?? accessToken) === 'secret' ? done(null, { user: username }) : done(new Error('Wrong password')),
    onRcptTo: ({ address }, _, done) => done(address.startsWith('nobody@') ? new Error('No such user') : undefined),
    async onData(stream, { envelope, secure }, done) {
      const raw = Buffer.concat(await stream.toArray());
      const recipients = envelope.rcptTo.map(({ address }) => address);
      sent.push({ recipients, isSecure: secure, raw, mail: await simpleParser(raw) });
      done();
    },
  });
  server.on('error', () => {});
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => new Promise<void>((resolve) => server.close(resolve)));
  const { port } = server.server.address() as net.AddressInfo;
  const toml = `[[transport.mail.sender]]\nparameter.hostname = "127.0.0.1"\nparameter.port = ${port}\nparameter.from = "esb@example.test"`;
  return { port, sent, toml };
}

export function composeMail(fields: object): Promise<Buffer> {
  return new MailComposer({ from: 'ann@example.test', to: 'orders@example.test', ...fields }).compile().build();
}

/** Just enough POP3, over the mails in `box`. Deletions take effect at QUIT, and identical mails share an id. */
export async function startPop3() {
  const box = new Set<Buffer>();
  const ids = new Map<string, number>();
  const state = { box, port: 0, sessions: 0, dropsAtQuit: 0 };
  const server = net.createServer((socket) => {
    const mails = [...box];
    const deleted: Buffer[] = [];
    const block = (text: string) => `+OK\r\n${text.replace(/^\./gm, '..')}.`;
    const table = (value: (mail: Buffer) => unknown) =>
      block(mails.map((mail, i) => `${i + 1} ${value(mail)}\r\n`).join(''));
    const text = (number: string) => mails[Number(number) - 1].toString('latin1').replace(/(\r\n)?$/, '\r\n');
    const commands = {
      USER: () => '+OK',
      PASS: (password) => (password === 'secret' ? '+OK' : '-ERR wrong password'),
      LIST: () => table((mail) => mail.length),
      UIDL: () => table((mail) => ids.get(`${mail}`) ?? ids.set(`${mail}`, ids.size).get(`${mail}`)),
      RETR: (number) => block(text(number)),
      TOP: (number) => block(`${text(number).split('\r\n\r\n')[0]}\r\n\r\n`),
      DELE: (number) => deleted.push(mails[number - 1]) && '+OK',
      QUIT() {
        state.sessions++;
        if (deleted.length > 0 && state.dropsAtQuit-- > 0) socket.destroy();
        else for (const mail of deleted) box.delete(mail);
        return '+OK';
      },
    };
    socket.write('+OK\r\n');
    socket.on('data', (line) => {
      const [command, argument] = line.toString().trim().split(' ');
      socket.write(`${commands[command]?.(argument) ?? '-ERR unknown'}\r\n`, 'latin1');
    });
  });
  state.port = await listenForTest(server);
  return state;
}

export const MAIL_LISTENER = '[transport.mail.listener]\nenable = true';

/** `account` holds `mail.PROTOCOL.*` names and `own` holds `transport.mail.*` names. */
export function mailProxy(protocol: string, account: object, steps: string, own = {}, interval = '20ms'): string {
  const all =
    parameters({ Address: 'orders@example.test', Protocol: protocol, ...own }, 'transport.mail.') +
    parameters({ host: '127.0.0.1', user: 'orders', password: 'secret', ...account }, `mail.${protocol}.`) +
    parameters({ 'transport.PollInterval': interval });
  return proxy('Inbox', 'mailto', steps, all);
}

/** An operation of the connector, with a child for each argument. */
export function email(operation: string, values: object, attributes = ''): string {
  const children = Object.entries(values).map(([name, value]) => `<${name}>${value}</${name}>`);
  return `<email.${operation} ${attributes}>${children.join('')}</email.${operation}>`;
}

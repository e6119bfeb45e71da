import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { answering, api } from '../support/home.ts';
import { composeMail, email, startPop3, startSmtp } from '../support/mail.ts';
import { startServer } from '../support/server.ts';
import { post } from '../support/transports.ts';

const KEY = 'configKey="mail"';
const ERRORS = `<faultSequence>${answering('$ctx:ERROR_CODE', '$ctx:ERROR_DETAIL')}</faultSequence>`;

function connection(connectionType, port, more = {}) {
  const values = { connectionType, host: '127.0.0.1', port, username: 'esb@example.test', password: 'secret', ...more };
  return `<localEntry key="mail">${email('init', values)}</localEntry>`;
}

const json = (value) => post(JSON.stringify(value), 'application/json');

test('send builds a mail with attachments, inline images and custom headers', async () => {
  const smtp = await startSmtp();
  const send = {
    to: '{json-eval($.to)}',
    personalName: 'The "Bus"',
    subject: '{json-eval($.subject)}',
    content: '&lt;b>é&lt;/b>',
    attachments: 'conf/terms.txt',
    inlineImages: '[{"contentID":"logo","fileName":"logo.png","base64Content":"AAEC"}]',
  };
  const { request } = await startServer({
    files: { 'conf/terms.txt': 'terms' },
    artifacts: [
      connection('SMTP', smtp.port),
      api(`<property name="EMAIL-HEADER:X-Order" value="7"/>${email('send', send, KEY)}<respond/>`),
    ],
  });
  const answer = await request('/test', json({ to: 'ann@example.test', subject: 'a\nCc: x@example.test' }));
  expect(answer.body).toBe('<result><success>true</success></result>');
  const [{ mail, recipients }] = smtp.sent;
  expect(recipients).toEqual(['ann@example.test']);
  expect([mail.html, mail.from.value[0].name, mail.headers.get('x-order')]).toEqual(['<b>é</b>', 'The "Bus"', '7']);
  expect(mail.attachments).toMatchObject([
    { cid: 'logo', size: 3 },
    { filename: 'terms.txt', size: 5 },
  ]);
});

test('a path from a message is read only in the attachment folder', async () => {
  const smtp = await startSmtp();
  const { request } = await startServer({
    toml: '[transport.mail]\nattachment_folder = "reports"',
    files: { 'reports/a.csv': '1,2' },
    artifacts: [
      connection('SMTP', smtp.port),
      api(email('send', { to: 'ann@example.test', attachments: '{json-eval($.files)}' }, KEY), ERRORS),
    ],
  });
  for (const files of ['../conf/deployment.toml', [{ filePath: '../conf/deployment.toml' }]]) {
    expect((await request('/test', json({ files }))).body).toMatch(/^700204.*attachment_folder/);
  }
  await request('/test', json({ files: ['a.csv', { name: 'b.txt', content: 'aGk=' }] }));
  expect(smtp.sent.map(({ mail }) => mail.attachments.map(({ content }) => `${content}`))).toEqual([['1,2', 'hi']]);
});

test('a wrong password has its code, and OAuth 2 logs in with a fetched token', async () => {
  const smtp = await startSmtp({ authOptional: false });
  const tokens = await startBackend((_, response) => response.end('{"access_token":"secret"}'));
  const send = email('send', { to: 'ann@example.test', responseVariable: 'sent', overwriteBody: true }, KEY);
  const { request, deploy } = await startServer({
    artifacts: [connection('SMTP', smtp.port, { password: 'no' }), api(`${send}<respond/>`, ERRORS)],
  });
  expect((await request('/test')).body).toMatch(/^700206/);
  const oauth = { enableOAuth2: true, grantType: 'CLIENT_CREDENTIALS', clientId: 'a', clientSecret: 'b' };
  await deploy('0', connection('SMTP', smtp.port, { password: '', tokenUrl: tokens.url, ...oauth }));
  expect((await request('/test')).body).toBe('{"success":true}');
});

async function mailbox(...apis) {
  const pop3 = await startPop3();
  const attachments = [{ filename: 'a.json', content: '{"n":1}' }];
  pop3.box.add(await composeMail({ subject: 'Hello', text: 'first', messageId: '<1@x>' }));
  pop3.box.add(await composeMail({ subject: 'Order 7', text: 'second', messageId: '<2@x>', attachments }));
  const artifacts = apis.map((steps, index) => api(steps, ERRORS, `a${index}`));
  return { pop3, ...(await startServer({ artifacts: [connection('POP3', pop3.port), ...artifacts] })) };
}

test('version 1 lists as XML, and reads a listed mail by its index', async () => {
  const list = email('list', { subjectRegex: 'Order \\d+' }, KEY);
  const { request } = await mailbox(
    list +
      email('getEmailBody', { emailIndex: '{//email/index/text()}' }) +
      answering('//emailID', '$ctx:TEXT_CONTENT'),
    `${list + email('getEmailAttachment', { emailIndex: 0, attachmentIndex: 0 })}<respond/>`,
  );
  expect((await request('/a0')).body.trim()).toBe('<2@x>|second');
  expect(await request('/a1')).toMatchObject({ body: '{"n":1}' });
});

test('version 2 answers in JSON, and finds a mail by its id', async () => {
  const v2 = (operation, values) =>
    `${email(operation, { ...values, responseVariable: 'r', overwriteBody: true }, KEY)}<respond/>`;
  const { request, pop3 } = await mailbox(
    v2('list', { offset: 1, limit: 5 }),
    v2('getEmailBody', { emailId: '1@x' }),
    v2('delete', { emailId: '&lt;1@x>' }),
    v2('list', { deleteAfterRetrieve: true, sentSince: '2001-01-01T00:00:00' }),
  );
  const get = async (path) => JSON.parse((await request(path)).body);
  expect((await get('/a0')).emails).toMatchObject([
    { index: 0, subject: 'Order 7', attachments: [{ name: 'a.json' }] },
  ]);
  expect((await get('/a1')).email.textContent.trim()).toBe('first');
  expect(await get('/a2')).toEqual({ success: true });
  expect((await request('/a2')).body).toMatch(/^700201/);
  expect([(await get('/a3')).emails.length, pop3.box.size]).toEqual([1, 0]);
});

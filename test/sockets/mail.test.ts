import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { eventually } from '../support/daemon.ts';
import { answering, api } from '../support/home.ts';
import { composeMail, MAIL_LISTENER, mailProxy, startPop3, startSmtp } from '../support/mail.ts';
import { check, startServer } from '../support/server.ts';
import { call, FAIL, logged, ONE_WAY, post } from '../support/transports.ts';

const header = (name, value) => `<property name="${name}" ${value} scope="transport"/>`;
const TO_OPS = call('mailto:ops@example.test');

test("mediation chooses a mail's fields; the caller's headers and line breaks add none", async () => {
  const smtp = await startSmtp();
  const steps = header('Subject', 'expression="json-eval($.subject)"') + header('Cc', 'value="cc@example.test"');
  const { request } = await startServer({
    toml: `${smtp.toml}\nparameter.'transport.mail.SMTPBccAddresses' = "audit@example.test"`,
    artifacts: [api(ONE_WAY + steps + TO_OPS)],
  });
  const body = JSON.stringify({ subject: 'Grüße\r\nBcc: x@example.test' });
  const theirs = { Bcc: 'x@example.test', To: 'x@example.test', From: 'x@example.test' };
  expect((await request('/test', post(body, 'application/json', theirs))).status).toBe(202);
  const [{ recipients, mail }] = smtp.sent;
  expect(recipients).toEqual(['ops@example.test', 'cc@example.test', 'audit@example.test']);
  expect([mail.subject, mail.from.text, mail.bcc]).toEqual([
    'Grüße Bcc: x@example.test',
    'esb@example.test',
    undefined,
  ]);
  expect(mail.attachments[0].content.toString()).toBe(body);
});

test('the Attachment format sends the bytes under a name, beside a note', async () => {
  const smtp = await startSmtp();
  const options = {
    'transport.mail.Format': 'Attachment',
    AttachmentFile: 'a.bin',
    'transport.mail.bodyWhenAttached': 'Hi',
  };
  const steps = Object.entries(options).map(
    ([name, value]) => `<property name="${name}" value="${value}" scope="axis2"/>`,
  );
  const { request } = await startServer({ toml: smtp.toml, artifacts: [api(`${steps.join('')}${TO_OPS}<respond/>`)] });
  const content = Buffer.from([0, 10, 46, 13, 255]);
  expect((await request('/test', post(content, 'application/octet-stream'))).status).toBe(202);
  expect(smtp.sent[0].mail).toMatchObject({ text: 'Hi', attachments: [{ filename: 'a.bin', content }] });
});

test('enable_tls demands STARTTLS with a trusted certificate', async () => {
  const { key, cert } = makeCertificate();
  const secure = await startSmtp({ key, cert, authOptional: false });
  const plain = await startSmtp({ disabledCommands: ['STARTTLS'] });
  const statusWith = async ({ toml }, trusted) => {
    const login = 'parameter.enable_tls = true\nparameter.username = "esb"\nparameter.password = "secret"';
    const { request } = await startServer({
      toml: `${toml}\n${login}\n[truststore]\nfile_name = "conf/ca.pem"`,
      files: { 'conf/ca.pem': trusted },
      artifacts: [api(ONE_WAY + TO_OPS)],
    });
    return (await request('/test', post('x'))).status;
  };
  const statuses = [statusWith(secure, cert), statusWith(secure, makeCertificate().cert), statusWith(plain, cert)];
  expect(await Promise.all(statuses)).toEqual([202, 502, 502]);
  expect([...secure.sent, ...plain.sent]).toMatchObject([{ isSecure: true }]);
});

test('a refused recipient is a fault that does not suspend the endpoint, under any scheme', async () => {
  const smtp = await startSmtp();
  const { request } = await startServer({
    toml: `${smtp.toml}\nname = "corporate"`,
    artifacts: [api(ONE_WAY + header('To', 'expression="$url:to"') + call('corporate:ops@example.test'))],
  });
  expect((await request('/test?to=nobody@example.test', post('x'))).status).toBe(502);
  expect((await request('/test?to=ann@example.test', post('x'))).status).toBe(202);
});

test('a mail is mediated, answered in its thread, and only then deleted', async () => {
  const [smtp, pop3, backend] = await Promise.all([startSmtp(), startPop3(), startBackend()]);
  const head = 'From: ann@example.test\r\nReply-To: desk@example.test\r\nCc: bob@example.test\r\nMessage-ID: <1@x>\r\n';
  const type = 'Subject: =?utf-8?q?Gr=C3=BC=C3=9Fe?=\r\nContent-Type: text/plain; charset=ISO-8859-1';
  pop3.box.add(Buffer.from(`${head}${type}\r\n\r\n.\r\n..é\r\n`, 'latin1'));
  await startServer({
    toml: `${MAIL_LISTENER}\n${smtp.toml}`,
    artifacts: [mailProxy('pop3', { port: pop3.port }, `${call(backend.url)}<respond/>`, { RemoveHeaders: 'Cc' })],
  });
  await eventually(() => expect(pop3.box.size).toBe(0));
  expect(backend.requests).toMatchObject([{ body: '.\n..é\n', headers: { from: 'ann@example.test' } }]);
  expect(backend.requests[0].headers).not.toHaveProperty('cc');
  expect(smtp.sent).toMatchObject([
    { recipients: ['desk@example.test'], mail: { subject: 'Re: Grüße', inReplyTo: '<1@x>', text: '.\n..é\n' } },
  ]);
});

test('an XML attachment is the payload, and an automatic reply gets no reply', async () => {
  const [smtp, pop3] = await Promise.all([startSmtp(), startPop3()]);
  const mail = { text: 'See attached', attachments: [{ filename: 'o.xml', content: '<order id="7"/>' }] };
  pop3.box
    .add(await composeMail(mail))
    .add(await composeMail({ ...mail, headers: { 'Auto-Submitted': 'auto-replied' } }));
  await startServer({
    toml: `${MAIL_LISTENER}\n${smtp.toml}`,
    artifacts: [mailProxy('pop3', { port: pop3.port }, answering('//order/@id'))],
  });
  await eventually(() => expect(pop3.box.size).toBe(0));
  expect(smtp.sent.map(({ mail }) => mail.text)).toEqual(['7']);
});

test('a mail that always fails stays, holds up no other, and is set aside', async () => {
  const [pop3, backend] = await Promise.all([startPop3(), startBackend()]);
  const bad = await composeMail({ subject: 'bad', text: 'a' });
  pop3.box.add(bad).add(await composeMail({ subject: 'good', text: 'b' }));
  const steps = `<filter source="$trp:Subject" regex="bad">${FAIL}</filter>${call(backend.url)}`;
  const server = await startServer({
    toml: MAIL_LISTENER,
    artifacts: [mailProxy('pop3', { port: pop3.port }, steps, {}, '1ms')],
  });
  await eventually(() => expect(logged(server)).toContain('set aside'));
  const { sessions } = pop3;
  await eventually(() => expect(pop3.sessions).toBeGreaterThan(sessions + 2));
  expect([[...pop3.box], backend.requests.length]).toEqual([[bad], 1]);
  expect(logged(server).match(/The mail \S+ failed/g)).toHaveLength(10);
});

test('a deletion that the server lost is made again, without a second flow', async () => {
  const [pop3, backend] = await Promise.all([startPop3(), startBackend()]);
  pop3.dropsAtQuit = 1;
  pop3.box.add(await composeMail({ text: 'once' }));
  await startServer({ toml: MAIL_LISTENER, artifacts: [mailProxy('pop3', { port: pop3.port }, call(backend.url))] });
  await eventually(() => expect(pop3.box.size).toBe(0));
  expect(backend.requests).toHaveLength(1);
});

test('identical mails that share an id are each mediated', async () => {
  const [pop3, backend] = await Promise.all([startPop3(), startBackend()]);
  const mail = await composeMail({ text: 'twice' });
  pop3.box.add(mail).add(Buffer.from(mail));
  await startServer({ toml: MAIL_LISTENER, artifacts: [mailProxy('pop3', { port: pop3.port }, call(backend.url))] });
  await eventually(() => expect(pop3.box.size).toBe(0));
  expect(backend.requests).toHaveLength(2);
});

test('a call waits for the reply mail when its From address is polled here', async () => {
  const [smtp, pop3] = await Promise.all([startSmtp(), startPop3()]);
  const { request } = await startServer({
    toml: `${MAIL_LISTENER}\n${smtp.toml}`,
    artifacts: [
      mailProxy('pop3', { port: pop3.port }, FAIL, { Address: 'esb@example.test' }),
      api(`${TO_OPS}<respond/>`),
    ],
  });
  await eventually(() => expect(pop3.sessions).toBeGreaterThan(0));
  const answer = request('/test', post('May I?'));
  await eventually(() => expect(smtp.sent).toHaveLength(1));
  pop3.box.add(await composeMail({ text: 'Yes', inReplyTo: smtp.sent[0].mail.messageId }));
  expect((await answer).body.trim()).toBe('Yes');
});

test('a wrong password is retried in the background, and never logged', async () => {
  const { port } = await startPop3();
  const server = await startServer({
    toml: MAIL_LISTENER,
    artifacts: [mailProxy('pop3', { port, password: 'hunter2' }, '<drop/>')],
  });
  await eventually(() => expect(logged(server)).toMatch(/wrong password.*Trying again/));
  expect(logged(server)).not.toContain('hunter2');
});

test('a misspelt TLS switch, and a move with POP3, are errors', async () => {
  const artifact = mailProxy('pop3', { 'ssl.enabled': true }, '<drop/>', { ActionAfterProcess: 'MOVE' });
  const problems = await check({ toml: MAIL_LISTENER, artifacts: [artifact] });
  expect(problems.map(({ code }) => code).sort()).toEqual(['conflict', 'invalid-value', 'missing']);
});

test('other attachments travel on, to a mail as they are and to SOAP as SwA, and are not echoed', async () => {
  const [smtp, pop3, backend] = await Promise.all([startSmtp(), startPop3(), startBackend((_, out) => out.end())]);
  const content = Buffer.from([0, 13, 255]);
  const attachments = [
    { filename: 'o.xml', content: '<order/>' },
    { filename: 'scan.pdf', content },
  ];
  pop3.box.add(await composeMail({ attachments }));
  const soap = `<call><endpoint><address uri="${backend.url}" format="soap11"/></endpoint></call>`;
  const targets = [ONE_WAY + TO_OPS, soap, '<respond/>'].map(
    (steps) => `<target><sequence>${steps}</sequence></target>`,
  );
  await startServer({
    toml: `${MAIL_LISTENER}\n${smtp.toml}`,
    artifacts: [mailProxy('pop3', { port: pop3.port }, `<clone>${targets.join('')}</clone>`)],
  });
  await eventually(() => expect(pop3.box.size).toBe(0));
  const attachedFor = (to) => smtp.sent.find(({ recipients }) => recipients[0] === to).mail.attachments.slice(1);
  expect(attachedFor('ops@example.test')).toMatchObject([{ filename: 'scan.pdf', content }]);
  expect(attachedFor('ann@example.test')).toEqual([]);
  expect(backend.requests[0].headers['content-type']).toContain('multipart/related');
  expect(backend.requests[0].bytes.includes(content)).toBe(true);
});

test('attachments and chosen recipients survive a message store', async () => {
  const [smtp, pop3] = await Promise.all([startSmtp(), startPop3()]);
  pop3.box.add(
    await composeMail({ text: 'Scan', cc: 'x@example.test', attachments: [{ filename: 'a.pdf', content: 'A' }] }),
  );
  const steps = `${ONE_WAY}${header('Bcc', 'value="audit@example.test"')}<store messageStore="Held"/>`;
  await startServer({
    toml: `${MAIL_LISTENER}\n${smtp.toml}`,
    artifacts: [
      mailProxy('pop3', { port: pop3.port }, steps),
      '<messageStore name="Held"/>',
      '<endpoint name="Ops"><address uri="mailto:ops@example.test"/></endpoint>',
      `<messageProcessor name="Out" messageStore="Held" targetEndpoint="Ops"
        class="org.apache.synapse.message.processor.impl.forwarder.ScheduledMessageForwardingProcessor">
        <parameter name="interval">20</parameter></messageProcessor>`,
    ],
  });
  await eventually(() => expect(smtp.sent).toHaveLength(1));
  expect(smtp.sent).toMatchObject([
    { recipients: ['ops@example.test', 'audit@example.test'], mail: { attachments: [{ filename: 'a.pdf' }] } },
  ]);
});

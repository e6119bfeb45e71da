import type { MediatorSpec } from '../../engine/define.ts';
import { defineConnector, noEffect, type Summaries } from '../connector.ts';

const CONNECTION: Summaries = {
  name: 'A label.',
  connectionType: '`SMTP`, `SMTPS`, `IMAP`, `IMAPS`, `POP3` or `POP3S`.',
  host: 'The server.',
  port: 'Its port.',
  username: 'The login.',
  password: 'Its password.',
  requireAuthentication: 'When `false`, SMTP does not log in.',
  requireTLS: 'Demands STARTTLS.',
  checkServerIdentity: "When `false`, the name in the server's certificate is not checked.",
  trustedHosts: 'Hosts whose certificates are not checked, or `*`.',
  sslProtocols: 'The TLS versions to allow.',
  cipherSuites: 'The cipher suites to allow.',
  connectionTimeout: 'In ms.',
  readTimeout: 'How long, in ms, the server may stay silent.',
  writeTimeout: 'The same.',
  enableOAuth2: 'Logs in with an OAuth 2 token.',
  grantType: '`AUTHORIZATION_CODE` or `CLIENT_CREDENTIALS`.',
  clientId: 'For OAuth 2.',
  clientSecret: 'For OAuth 2.',
  refreshToken: 'For `AUTHORIZATION_CODE`.',
  scope: 'For OAuth 2.',
  tokenUrl: 'Where tokens come from.',
  ...noEffect('maxActiveConnections', 'maxIdleConnections', 'maxWaitTime', 'minEvictionTime'),
  ...noEffect('evictionCheckInterval', 'exhaustedAction'),
};

const FOLDER: Summaries = { folder: 'The folder. Default `INBOX`.' };
const ONE_MAIL: Summaries = { emailId: "The mail's Message-ID.", emailID: 'The same.', ...FOLDER };
const LISTED_MAIL: Summaries = { emailIndex: "The mail's place in the last `email.list`.", ...ONE_MAIL };
const SENDING: Summaries = {
  to: 'Recipients, separated by commas.',
  cc: 'More recipients.',
  bcc: 'Hidden recipients.',
  from: 'The sender. Default: the login.',
  personalName: "The sender's name.",
  replyTo: 'Where answers go.',
  subject: 'The subject.',
  content: 'The body.',
  contentType: 'Its type. Default `text/html`.',
  encoding: 'Its charset. Default UTF-8.',
  contentTransferEncoding: '`Base64` or `quoted-printable`.',
  attachments: 'Paths separated by commas, or a JSON array of `{name, content, contentType}` with base64 content.',
  inlineImages: 'A JSON array of `{contentID, filePath}` or `{contentID, fileName, base64Content}`.',
};
const LISTING: Summaries = {
  ...FOLDER,
  deleteAfterRetrieve: 'Deletes the mails that were listed.',
  receivedSince: 'A date and time, such as `2030-01-31T09:00:00`.',
  receivedUntil: 'A date and time.',
  sentSince: 'A date and time.',
  sentUntil: 'A date and time.',
  subjectRegex: 'Text in the subject; when it is not an expression, also a regular expression.',
  fromRegex: 'The same for the sender.',
  seen: 'Only mails with, or without, that IMAP flag.',
  answered: 'Likewise.',
  recent: 'Likewise.',
  deleted: 'Likewise. Default `false`.',
  offset: 'Skips so many mails.',
  limit: 'Lists at most so many.',
};

export const emailOperations: readonly MediatorSpec[] = defineConnector({
  name: 'email',
  target: 'mail server',
  connection: CONNECTION,
  common: {
    responseVariable: 'The variable that takes the result, as JSON.',
    overwriteBody: 'The result replaces the payload too.',
  },
  operations: {
    send: ['Sends a mail.', 0, SENDING],
    list: ['Lists the mails of a folder.', 0, LISTING],
    getEmailBody: ["Gives a mail's text and addresses.", 0, LISTED_MAIL],
    getEmailAttachment: ['Gives one attachment.', 1, { attachmentIndex: 'Its place, from 0.', ...LISTED_MAIL }],
    markAsRead: ['Flags a mail as seen.', 0, ONE_MAIL],
    markAsDeleted: ['Flags a mail as deleted.', 0, ONE_MAIL],
    delete: ['Deletes a mail.', 0, ONE_MAIL],
    expungeFolder: ['Removes the mails that are flagged as deleted.', 0, FOLDER],
  },
  load: () => import('./connector.ts'),
});

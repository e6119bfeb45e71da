import { readFile, realpath, stat } from 'node:fs/promises';
import { basename, resolve, sep } from 'node:path';
import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { type OutgoingPart, Smtp } from '../../mail/smtp.ts';
import { quote, withParameter } from '../../message/content-type.ts';
import { valueText } from '../../message/values.ts';
import { encodeText } from '../../platform/charset.ts';
import { mailSection } from '../../settings/sections/mail.ts';
import { type Arguments, InvalidArgument, type Written } from '../arguments.ts';
import type { Connection } from './connection.ts';

const HEADER_PROPERTY = 'EMAIL-HEADER:';

type Listed = Partial<
  Record<'name' | 'fileName' | 'filePath' | 'content' | 'base64Content' | 'contentType' | 'contentID', string>
>;

export async function sendMail(
  args: Arguments,
  written: Written,
  connection: Connection,
  message: FlowMessage,
): Promise<void> {
  const { runtime } = message.flow;
  const address = args.text('from') ?? connection.user;
  const name = args.text('personalName');
  const charset = args.text('encoding') ?? 'UTF-8';
  const custom = [...message.properties].filter(([property]) => property.startsWith(HEADER_PROPERTY));
  const headers = {
    ...Object.fromEntries(
      custom.map(([property, value]) => [property.slice(HEADER_PROPERTY.length), valueText(value)]),
    ),
    From: name && address ? `${quote(name)} <${address}>` : address,
    To: args.text('to'),
    Cc: args.text('cc'),
    Bcc: args.text('bcc'),
    'Reply-To': args.text('replyTo'),
    Subject: args.text('subject'),
  };
  const body = {
    content: encodeText(args.text('content') ?? '', charset),
    contentType: withParameter(args.text('contentType') ?? 'text/html', 'charset', charset),
    transferEncoding: /^quoted-printable$/i.test(args.text('contentTransferEncoding') ?? '')
      ? 'quoted-printable'
      : 'base64',
  };
  const attachments: OutgoingPart[] = [];
  for (const argument of ['attachments', 'inlineImages']) {
    const isFixed = written.get(argument)?.fixed !== undefined;
    for (const item of args.parse(argument, parseList) ?? []) {
      const part = await partOf(item, isFixed, runtime).catch((error: unknown) => {
        throw new InvalidArgument(argument, errorText(error));
      });
      attachments.push(part);
    }
  }
  await runtime.shared(Smtp.of).send(await connection.account('send', runtime), { headers, body, attachments });
}

function parseList(text: string): Listed[] {
  const items: unknown = /^\s*[[{]/.test(text) ? JSON.parse(text) : text.split(',');
  return [items].flat().map((item) => {
    if (typeof item === 'string') return { filePath: item.trim() };
    if (item && Object.values(item).every((value) => typeof value === 'string')) return item;
    throw new Error('each item must be a path, or an object of texts');
  });
}

async function partOf(item: Listed, isFixed: boolean, runtime: Runtime): Promise<OutgoingPart> {
  const { filePath, contentType, contentID: contentId } = item;
  const name = item.name ?? item.fileName ?? (filePath ? basename(filePath) : 'attachment');
  if (filePath) return { name, contentType, contentId, content: await readAttachment(filePath, isFixed, runtime) };
  const base64 = item.content ?? item.base64Content;
  if (base64 === undefined || /[^\w+/=\s-]/.test(base64)) throw new Error(`"${name}" has no content in base64`);
  return { name, contentType, contentId, content: Buffer.from(base64, 'base64') };
}

/** A path from a message could otherwise mail out any file that the server can read. */
async function readAttachment(path: string, isFixed: boolean, { settings, limits }: Runtime): Promise<Buffer> {
  const { attachmentFolder } = settings.section(mailSection);
  const file = await realpath(resolve((!isFixed && attachmentFolder) || settings.home, path)).catch(() => undefined);
  const isAllowed = isFixed || (attachmentFolder && file?.startsWith((await realpath(attachmentFolder)) + sep));
  if (!isAllowed)
    throw new Error(`"${path}" comes from an expression, and is not in [transport.mail] attachment_folder`);
  const info = file === undefined ? undefined : await stat(file);
  if (!info?.isFile()) throw new Error(`there is no file "${path}"`);
  if (info.size > limits.bodyBytes) throw new Error(`"${path}" is larger than limits.body_bytes`);
  return readFile(file!);
}

import { compileJavaRegex } from '../../java/regex.ts';
import { MailError } from '../../mail/account.ts';
import type { Entry, Mailbox } from '../../mail/mailbox.ts';
import { headerOf, parseMail, type ReceivedMail } from '../../mail/parse.ts';
import type { Arguments, Written } from '../arguments.ts';

type Test = (head: ReceivedMail, entry: Entry) => boolean;

export async function listMails(
  mailbox: Mailbox,
  args: Arguments,
  written: Written,
  maxBytes: number,
): Promise<ReceivedMail[]> {
  const flag = (name: string): boolean | undefined => (args.text(name) === undefined ? undefined : args.flag(name));
  const tests = testsOf(args, written);
  const wanted = args.integer('limit', -1) ?? -1;
  let skipping = args.integer('offset') ?? 0;
  let room = maxBytes;
  const selection = { seen: flag('seen'), answered: flag('answered'), recent: flag('recent') };
  const taken = new Map<Entry, ReceivedMail>();
  for (const entry of await mailbox.list({ ...selection, deleted: args.flag('deleted') })) {
    if (taken.size === wanted) break;
    const head = tests.length > 0 ? await parseMail(await mailbox.read(entry, 'head')) : undefined;
    if (!tests.every((test) => test(head!, entry)) || skipping-- > 0) continue;
    room -= entry.size;
    if (room < 0) throw new MailError('unreadable', 'the mails are larger than limits.body_bytes; set a <limit>');
    taken.set(entry, await parseMail(await mailbox.read(entry, 'whole')));
  }
  if (args.flag('deleteAfterRetrieve')) for (const entry of taken.keys()) await mailbox.remove(entry);
  return [...taken.values()];
}

/** Throws on an argument that is wrong. */
export function testsOf(args: Arguments, written: Written): Test[] {
  const sent = (head: ReceivedMail): number => Date.parse(headerOf(head, 'Date') ?? '');
  const received = (head: ReceivedMail, entry: Entry): number => entry.received?.getTime() ?? sent(head);
  const period = (name: string, timeOf: typeof received, sign: number): Test | undefined =>
    args.parse<Test>(name, (text) => {
      const bound = Date.parse(text);
      if (Number.isNaN(bound)) throw new Error(`"${text}" is not a date and time, such as 2030-01-31T09:00:00`);
      return (head, entry) => sign * (timeOf(head, entry) - bound) > 0;
    });
  const holding = (name: string, header: string): Test | undefined =>
    args.parse<Test>(name, (text) => {
      // A pattern from a message could take for ever to match.
      const pattern = written.get(name)?.fixed === undefined ? undefined : patternOf(text);
      return (head) => {
        const value = headerOf(head, header) ?? '';
        return value.toLowerCase().includes(text.toLowerCase()) || pattern?.matches(value) === true;
      };
    });
  return [
    ...[period('sentSince', sent, 1), period('sentUntil', sent, -1)],
    ...[period('receivedSince', received, 1), period('receivedUntil', received, -1)],
    ...[holding('subjectRegex', 'Subject'), holding('fromRegex', 'From')],
  ].filter((test) => test !== undefined);
}

/** Upstream takes any text, so one that is no pattern is not an error. */
function patternOf(text: string): ReturnType<typeof compileJavaRegex> | undefined {
  try {
    return compileJavaRegex(text);
  } catch {
    return undefined;
  }
}

export async function findMail(mailbox: Mailbox, args: Arguments): Promise<Entry> {
  const bare = (id: string | undefined): string | undefined => id?.replace(/^<|>$/g, '');
  const messageId = bare(args.text('emailID') ?? args.required('emailId'));
  for (const entry of await mailbox.list({ messageId })) {
    // A server's search matches a part of the header too.
    if (bare(headerOf(await parseMail(await mailbox.read(entry, 'head')), 'Message-ID')) === messageId) return entry;
  }
  throw new MailError('missing', `there is no mail with the id <${messageId}>`);
}

export async function readMail(mailbox: Mailbox, args: Arguments, maxBytes: number): Promise<ReceivedMail> {
  const entry = await findMail(mailbox, args);
  if (entry.size > maxBytes) throw new MailError('unreadable', 'the mail is larger than limits.body_bytes');
  return parseMail(await mailbox.read(entry, 'whole'));
}

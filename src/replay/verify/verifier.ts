import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Runtime } from '../../engine/runtime.ts';
import type { Capture } from '../capture.ts';
import { Comparer } from '../compare/messages.ts';
import { plainBody, withPlainBody } from '../content.ts';
import { Draft } from '../draft.ts';
import { Redactor } from '../redact/redactor.ts';
import { ANY_MASK, hasMask, MASK } from '../redact/secrets.ts';
import { type Finding, type Verdict, verdictOf } from '../report/difference.ts';
import type { Selectors } from '../selectors.ts';
import { type Supplied, withSupplied } from '../supplied.ts';
import { type Version, Versions } from '../versions.ts';
import { findingsOf, hasUncomparedBody, isIdentical } from './findings.ts';
import { Player, type Run } from './player.ts';

interface VerifyOptions {
  readonly ignored: Selectors;
  readonly supplied: Supplied;
  /** How often an extension has so far been kept from reaching outside. */
  refusals?(): number;
}

/** Transactions run one after another, but one that waits on a timer is left to it, up to this many. */
const MAX_WAITING = 256;
const TICK_MS = 5;
const TURN = 500;

const UNKEPT_BODY = 'a body was not kept: it was past [replay] body_bytes, broke off, or could not be masked';
const READS_SECRET = 'its service is unchanged, and goes by a masked value; supply that with --header or --query';
const UNREPEATABLE = 'its service is unchanged, and encrypts with new keys or takes part in a reliable sequence';
const UNREPEATABLE_NAMESPACES = [
  'http://www.w3.org/2001/04/xmlenc#',
  'http://docs.oasis-open.org/ws-rx/wsrm/',
  'http://schemas.xmlsoap.org/ws/2005/02/rm',
];
const REACHES_OUT = 'an extension tried to open a connection or start a process';

/** Runs captured transactions through the artifacts of an offline runtime. */
export class Verifier {
  readonly #options: VerifyOptions;
  readonly #player: Player;
  readonly #comparer: Comparer;
  readonly #redactor: Redactor;
  readonly #versions: Versions;

  constructor(runtime: Runtime, options: VerifyOptions) {
    this.#options = options;
    this.#player = new Player(runtime);
    this.#comparer = new Comparer(options.ignored);
    this.#redactor = Redactor.of(runtime.settings);
    this.#versions = new Versions(runtime.settings);
  }

  /** Verdicts come in the order of the transactions. */
  async verifyAll(transactions: Iterable<Capture>, report: (verdict: Verdict) => void): Promise<void> {
    const pending: { readonly verdict: Promise<Verdict>; isSettled: boolean }[] = [];
    let count = 0;
    let ticks = 0;
    let goOn = (): void => {};
    const ticker = setInterval(() => {
      this.#player.giveUpOnLate();
      if (++ticks > 1) goOn();
    }, TICK_MS);
    try {
      for (const capture of transactions) {
        const entry = { verdict: this.#verify(capture), isSettled: false };
        pending.push(entry);
        ticks = 0;
        await new Promise<void>((resolve) => {
          const settle = (): void => {
            entry.isSettled = true;
            resolve();
          };
          goOn = resolve;
          entry.verdict.then(settle, settle);
        });
        while (pending[0]?.isSettled || pending.length >= MAX_WAITING) report(await pending.shift()!.verdict);
        if (++count % TURN === 0) await nextTurn();
      }
      for (const { verdict } of pending) report(await verdict);
    } finally {
      clearInterval(ticker);
    }
  }

  async #verify(capture: Capture): Promise<Verdict> {
    const refusals = this.#options.refusals?.();
    const run = await this.#player.play(this.#unmasked(capture));
    if (!run.isBlind && isIdentical(capture, run)) return verdictOf(capture, []);
    const skip = (skipped: string): Verdict => ({ ...verdictOf(capture, []), skipped });
    if (run.isBlind) return skip(UNKEPT_BODY);
    let findings = this.#findings(capture, run);
    if (findings.length > 0 && refusals !== this.#options.refusals?.()) return skip(REACHES_OUT);
    if (findings.length === 0) return hasUncomparedBody(capture, run) ? skip(UNKEPT_BODY) : verdictOf(capture, []);
    if (speaksUnrepeatably(capture) && this.#versionOf(run)?.digest === capture.version) return skip(UNREPEATABLE);
    if (!capture.isMasked) return verdictOf(capture, findings);
    findings = await this.#withoutDerived(capture, findings);
    if (findings.length === 0) return { ...verdictOf(capture, []), isPartial: true };
    return this.#goesBySecret(capture, run) ? skip(READS_SECRET) : verdictOf(capture, findings);
  }

  #findings(capture: Capture, run: Run): Finding[] {
    return findingsOf(this.#unmasked(capture), run, this.#comparer, this.#redactor);
  }

  #unmasked(capture: Capture): Capture {
    const { client } = capture;
    if (!capture.isMasked) return capture;
    return {
      ...capture,
      client: { ...client!, request: withSupplied(client!.request, this.#options.supplied, false) },
    };
  }

  /** A value that changes when the masks do is made from a secret, as a digest or a prefix is, and cannot be compared. */
  async #withoutDerived(capture: Capture, findings: Finding[]): Promise<Finding[]> {
    const other = withOtherMasks(capture);
    const run = await this.#player.play(this.#unmasked(other));
    const again = findingsOf(this.#unmasked(capture), run, this.#comparer, this.#redactor);
    return findings.filter(({ kind, to, path, after }) => {
      if ((kind !== 'changed' && kind !== 'rerouted-call') || path === 'status' || hasMask(after!)) return true;
      const twins = again.filter((twin) => twin.to === to && twin.path === path);
      return twins.length === 0 || twins.some((twin) => twin.after === after);
    });
  }

  /** Artifacts that have not changed can take another way only because a value that they read is masked. */
  #goesBySecret(capture: Capture, run: Run): boolean {
    const version = this.#versionOf(run);
    return version?.digest === capture.version && this.#redactor.isNamedIn(version.text);
  }

  #versionOf({ message }: Run): Version | undefined {
    return message && this.#versions.of(message);
  }
}

/** A capture must not hold the keys that WS-Security makes up, and a reliable sequence spans many flows. */
function speaksUnrepeatably({ client, calls }: Capture): boolean {
  return [client!.response, ...calls.map(({ request }) => request)].some((sent) => {
    const body = sent && plainBody(sent);
    return UNREPEATABLE_NAMESPACES.some((namespace) => body?.includes(namespace));
  });
}

function withOtherMasks(capture: Capture): Capture {
  const swap = (text: string): string =>
    text.replace(ANY_MASK, (mask) => (mask === MASK ? 'withheld-value' : '12345678012'));
  const draft = new Draft(capture);
  for (const part of draft.parts) {
    part.headers = swap(part.headers);
    if ('url' in part) part.url = swap(part.url);
    const plain = plainBody(part);
    if (plain && hasMask(plain))
      Object.assign(part, withPlainBody(part, Buffer.from(swap(plain.toString('latin1')), 'latin1')));
  }
  return draft.finish();
}

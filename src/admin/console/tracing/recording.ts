import type { Flow } from '../../../engine/flow.ts';
import type { FlowMessage } from '../../../engine/flow-message.ts';
import type { Ending, Subject } from '../../../engine/observation.ts';
import { Fault } from '../../../message/fault.ts';
import type { StepSource, Trace, TraceStep, TraceSummary } from '../api.ts';
import type { DisplayMask } from '../display-mask.ts';
import { States } from './states.ts';
import { sourceOf } from './step-source.ts';

const MAX_STEPS = 500;
const MAX_SIZE = 2 * 1024 * 1024;
const STEP_SIZE = 200;
const LONGEST_TEXT = 1000;

/** One message of the flow. */
interface Strand {
  state: number;
  /** The steps that it is inside. */
  readonly open: TraceStep[];
  readonly baseDepth: number;
  hasFaulted: boolean;
}

function faultOf(error: unknown): { code: string; text: string } {
  const { code, message, options } = Fault.from(error);
  const text = options.detail && !message.includes(options.detail) ? `${message} (${options.detail})` : message;
  return { code: String(code), text: text.slice(0, LONGEST_TEXT) };
}

/** The steps of one flow. */
export class Recording {
  summary: TraceSummary;
  readonly #steps: TraceStep[] = [];
  readonly #sources: StepSource[] = [];
  readonly #states = new States();
  readonly #strands = new WeakMap<FlowMessage, Strand>();
  readonly #start = performance.now();
  /** A fault passes through the steps around the one that raised it. */
  #lastError: WeakRef<object> | undefined;
  #isCut = false;

  constructor(id: string, message: FlowMessage) {
    const { kind = 'sequence', name = 'main' } = message.service ?? {};
    const address = [message.axis2.get('HTTP_METHOD'), message.to].filter(Boolean).join(' ');
    this.summary = {
      id,
      messageId: message.id,
      time: Date.now(),
      service: { kind, name },
      title: (address || `A message of ${name}`).slice(0, LONGEST_TEXT),
      duration: 0,
      outcome: 'running',
      fault: '',
      stepCount: 0,
    };
  }

  get size(): number {
    return this.#states.size + this.#steps.length * STEP_SIZE;
  }

  enter(subject: Subject, message: FlowMessage): (ending: Ending) => void {
    this.#isCut ||= this.#steps.length >= MAX_STEPS || this.#states.size >= MAX_SIZE;
    if (this.#isCut) {
      // The step that fails is the one that is looked for, however late it comes.
      return (ending) => {
        const isFirstFault = 'error' in ending && !this.#steps.some(({ fault }) => fault);
        if (isFirstFault) this.#open(subject, message)(ending);
      };
    }
    return this.#open(subject, message);
  }

  end({ firstFault, failure }: Flow): void {
    const fault = firstFault ?? failure;
    this.summary = {
      ...this.summary,
      duration: performance.now() - this.#start,
      outcome: failure ? 'failed' : fault ? 'handled' : 'ok',
      fault: fault ? faultOf(fault).text : '',
    };
  }

  masked(mask: DisplayMask): Trace {
    const { all, bodies } = this.#states;
    const maskFault = ({ fault, ...step }: TraceStep): TraceStep => ({
      ...step,
      fault: fault && { ...fault, text: mask.text(fault.text) },
    });
    return mask.scrub({
      ...this.summary,
      title: mask.text(this.summary.title),
      fault: mask.text(this.summary.fault),
      steps: this.#steps.map(maskFault),
      sources: this.#sources,
      states: all.map(({ to, headers, properties, body }) => ({
        to: mask.text(to),
        headers: mask.pairs(headers),
        properties: mask.pairs(properties),
        body,
      })),
      bodies: bodies.map((body) => mask.body(body)),
      isCut: this.#isCut,
    });
  }

  #open(subject: Subject, message: FlowMessage): (ending: Ending) => void {
    const strand = this.#observe(message);
    const source = sourceOf(subject);
    if (!this.#sources.includes(source)) this.#sources.push(source);
    const { branch } = message;
    const step: TraceStep = {
      source: this.#sources.indexOf(source),
      depth: strand.baseDepth + strand.open.length,
      phase: strand.hasFaulted ? 'fault' : message.isResponse ? 'response' : 'request',
      branch: branch && `branch ${branch.index + 1} of ${branch.split.count}`,
      changes: [],
      state: strand.state,
    };
    this.summary = { ...this.summary, stepCount: this.#steps.push(step) };
    strand.open.push(step);
    const start = performance.now();
    return (ending) => {
      step.duration = performance.now() - start;
      if (this.#states.size < MAX_SIZE) step.state = this.#observe(message).state;
      strand.open.splice(strand.open.indexOf(step), 1);
      if (!('error' in ending)) return;
      strand.hasFaulted = true;
      if (this.#lastError?.deref() !== ending.error) step.fault = faultOf(ending.error);
      this.#lastError = new WeakRef(Object(ending.error));
    };
  }

  /** Puts whatever has changed since the last look down to the innermost step that the message is in. */
  #observe(message: FlowMessage): Strand {
    const state = this.#states.indexOf(message);
    let strand = this.#strands.get(message);
    if (!strand) {
      let baseDepth = 0;
      for (let branch = message.branch; branch; branch = branch.outer) baseDepth++;
      strand = { state, open: [], baseDepth, hasFaulted: false };
      this.#strands.set(message, strand);
    }
    if (state !== strand.state) strand.open.at(-1)?.changes.push([strand.state, state]);
    strand.state = state;
    return strand;
  }
}

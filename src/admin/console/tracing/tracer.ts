import { randomBytes } from 'node:crypto';
import { errorText } from '../../../diagnostics/error-text.ts';
import type { Flow } from '../../../engine/flow.ts';
import type { FlowMessage } from '../../../engine/flow-message.ts';
import type { Subject, SubjectObserver } from '../../../engine/observation.ts';
import type { Runtime } from '../../../engine/runtime.ts';
import type { Trace, TraceSummary } from '../api.ts';
import { DisplayMask } from '../display-mask.ts';
import { Recording } from './recording.ts';

const MAX_TRACES = 100;
const MAX_SIZE = 16 * 1024 * 1024;
const IDLE_MS = 30 * 60_000;

/** Keeps this worker's latest traced messages, for as long as someone uses the console. */
export class Tracer {
  readonly #runtime: Runtime;
  /** Oldest first. */
  readonly #kept = new Set<Recording>();
  readonly #byFlow = new WeakMap<Flow, WeakRef<Recording>>();
  /** Masking a summary takes all of its trace, so it is done once. */
  readonly #shown = new WeakMap<TraceSummary, TraceSummary>();
  #idle: NodeJS.Timeout | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  keepOn(): void {
    const { subjects } = this.#runtime.observers;
    if (!subjects.includes(this.#observe)) subjects.push(this.#observe);
    clearTimeout(this.#idle);
    this.#idle = setTimeout(() => {
      subjects.splice(subjects.indexOf(this.#observe), 1);
      this.clear();
    }, IDLE_MS).unref();
  }

  clear(): void {
    this.#kept.clear();
  }

  list(): TraceSummary[] {
    return [...this.#kept].map((recording) => {
      const { summary } = recording;
      if (!this.#shown.has(summary)) {
        const { title, fault } = this.#masked(recording);
        this.#shown.set(summary, { ...summary, title, fault });
      }
      return this.#shown.get(summary)!;
    });
  }

  find(id: string): Trace | undefined {
    const recording = [...this.#kept].find(({ summary }) => summary.id === id);
    return recording && { ...this.#masked(recording), id };
  }

  #masked(recording: Recording): Trace {
    return recording.masked(new DisplayMask(this.#runtime.settings));
  }

  readonly #observe: SubjectObserver = (subject, message, { trace }) => {
    // These only wrap steps that are traced themselves.
    const isWrapper = subject.element === 'inSequence' || (subject.isWhole && subject.element !== 'endpoint');
    if (!trace || isWrapper) return undefined;
    const leave = this.#guarded(() => this.#enter(subject, message));
    return leave && ((ending) => this.#guarded(() => leave(ending)));
  };

  /** Extensions put anything on a message, and a trace must never be why it fails. */
  #guarded<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.#runtime.log.category('admin').warn(`A step is missing from a trace: ${errorText(error)}`);
      return undefined;
    }
  }

  #enter(subject: Subject, message: FlowMessage): ReturnType<SubjectObserver> {
    const recording = this.#byFlow.has(message.flow) ? this.#byFlow.get(message.flow)!.deref() : this.#begin(message);
    if (!recording || !this.#kept.has(recording)) return undefined;
    const leave = recording.enter(subject, message);
    this.#makeRoom();
    return leave;
  }

  #begin(message: FlowMessage): Recording {
    const { flow } = message;
    const recording = new Recording(randomBytes(6).toString('hex'), message);
    const weak = new WeakRef(recording);
    this.#byFlow.set(flow, weak);
    this.#kept.add(recording);
    flow.onEnd(() => weak.deref()?.end(flow));
    return recording;
  }

  /** Up to half of the room is kept for faults, so that a busy service does not wash them out. */
  #makeRoom(): void {
    const all = [...this.#kept];
    const size = all.reduce((sum, recording) => sum + recording.size, 0);
    if (all.length <= MAX_TRACES && size <= MAX_SIZE) return;
    const faults = all.filter(({ summary }) => summary.fault !== '');
    const fine = all.find(({ summary }) => summary.outcome === 'ok');
    this.#kept.delete(faults.length > all.length / 2 ? faults[0]! : (fine ?? all[0]!));
    this.#makeRoom();
  }
}

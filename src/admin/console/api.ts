// What the daemon and the browser say to each other. It has no imports, since both sides compile it.

export type Pairs = readonly (readonly [name: string, value: string])[];

/** `file` is relative to the home. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** `kind` is the root element, such as `proxy`. */
export interface ArtifactName {
  readonly kind: string;
  readonly name: string;
}

export interface Load {
  /** Messages a second, over the last few seconds. */
  readonly rate: number;
  /** These four cover the last minute. The times are in ms, and absent without messages. */
  readonly messages: number;
  readonly errors: number;
  readonly median?: number | undefined;
  readonly slow?: number | undefined;
  /** Oldest first. */
  readonly history: readonly (readonly [messages: number, errors: number])[];
}

export interface ArtifactRow extends ArtifactName {
  readonly noun: string;
  readonly at: Place;
  readonly address: string;
  readonly state: '' | 'active' | 'stopped' | 'suspended' | 'not started' | 'unknown';
  /** Why it has not started. */
  readonly startFailure: string | undefined;
  readonly isTraced: boolean;
  /** Only services have one. */
  readonly load?: Load | undefined;
}

export interface Overview {
  readonly version: string;
  readonly workers: number;
  readonly total: Load;
  readonly artifacts: readonly ArtifactRow[];
  readonly faultyFiles: readonly string[];
}

export interface DiagramNode {
  readonly element: string;
  readonly detail: string;
  readonly at: Place;
  /** The artifact that it hands the message to. */
  readonly link?: ArtifactName | undefined;
  readonly lanes: readonly Lane[];
}

export interface Lane {
  readonly label: string;
  readonly nodes: readonly DiagramNode[];
}

export interface Diagram {
  readonly sections: readonly { readonly title: string; readonly lanes: readonly Lane[] }[];
}

/** `note` says why there is no text, or only a part of it. */
export interface Body {
  readonly text: string;
  readonly note?: string | undefined;
}

export interface MessageState {
  readonly to: string;
  readonly headers: Pairs;
  readonly properties: Pairs;
  /** An index into the trace's bodies. */
  readonly body: number;
}

export interface StepSource extends Place {
  readonly element: string;
  readonly detail: string;
  readonly firstLine: number;
  readonly excerpt: readonly string[];
}

export interface TraceStep {
  /** An index into the trace's sources. */
  readonly source: number;
  readonly depth: number;
  readonly phase: 'request' | 'response' | 'fault';
  readonly branch?: string | undefined;
  duration?: number;
  /** Set on the step that raised it, and not on those around that one. */
  fault?: { readonly code: string; readonly text: string };
  /** What this step did itself, as indexes into the trace's states; the steps inside it have their own. */
  readonly changes: [before: number, after: number][];
  state: number;
}

export interface TraceSummary {
  readonly id: string;
  readonly messageId: string;
  readonly time: number;
  readonly service: ArtifactName;
  readonly title: string;
  readonly duration: number;
  /** `handled`: there was a fault, and a fault sequence took it. */
  readonly outcome: 'running' | 'ok' | 'handled' | 'failed';
  readonly fault: string;
  readonly stepCount: number;
}

export interface Trace extends TraceSummary {
  readonly steps: readonly TraceStep[];
  readonly sources: readonly StepSource[];
  /** The first is the message as it came. */
  readonly states: readonly MessageState[];
  readonly bodies: readonly Body[];
  /** It ran more steps than a trace keeps. */
  readonly isCut: boolean;
}

export interface FileProblem extends Place {
  readonly severity: 'error' | 'warning' | 'info';
  readonly code: string;
  readonly message: string;
  readonly hint?: string | undefined;
}

export interface FileRow {
  readonly path: string;
  readonly errors: number;
  readonly warnings: number;
}

export interface FileText {
  readonly content: string;
  /** Sent back with a save, so that nobody's change is overwritten. Empty for a file that does not exist yet. */
  readonly version: string;
}

/** A file inside a `.car`; or the `.car` itself, which has no text. */
export interface PackedFile {
  readonly content: string | undefined;
  readonly problems: readonly FileProblem[];
}

export interface ProxyTemplate {
  readonly type: string;
  readonly title: string;
  readonly summary: string;
  readonly path: readonly string[];
  readonly fields: readonly { readonly name: string; readonly label: string; readonly example: string }[];
}

export interface Draft {
  readonly path: string;
  readonly text: string;
}

export interface CaptureRow {
  readonly id: string;
  /** With `index`, where it is kept: the requests that one message causes share its id. */
  readonly segment: string;
  readonly index: number;
  readonly time: number;
  readonly service: string;
  readonly title: string;
  readonly status: number | undefined;
  readonly duration: number;
  readonly isTransaction: boolean;
}

export interface CaptureList {
  readonly isOn: boolean;
  readonly captures: readonly CaptureRow[];
}

export interface Content {
  readonly title: string;
  readonly headers: Pairs;
  readonly body: Body;
}

export interface CaptureDetail extends CaptureRow {
  readonly exchanges: readonly {
    readonly peer: string;
    readonly duration: number;
    readonly request: Content;
    readonly response: Content | undefined;
    readonly failure: string | undefined;
  }[];
}

export interface Difference {
  readonly kind: string;
  readonly to: string;
  readonly path: string;
  readonly before?: string | undefined;
  readonly after?: string | undefined;
}

export interface Verification {
  readonly same: number;
  readonly different: number;
  readonly skipped: number;
  readonly remarks: string;
  readonly differences: readonly { readonly id: string; readonly changes: readonly Difference[] }[];
}

export interface StoreRow {
  readonly name: string;
  readonly type: string;
  readonly size: number | undefined;
  readonly canBrowse: boolean;
  /** `isOn` and `size` are absent while they cannot be read. */
  readonly processors: readonly { readonly name: string; readonly isOn: boolean | undefined }[];
}

/** As the management API lists it. Only `id` and `size` are known of one that cannot be read. */
export interface StoredRow {
  readonly id: string;
  readonly size: number;
  readonly time?: number;
  readonly messageId?: string;
  readonly deadLetter?:
    | { readonly store: string; readonly attempts: number; readonly code: number | string; readonly reason: string }
    | undefined;
}

export interface StoredDetail {
  readonly headers: Pairs;
  readonly properties: Pairs;
  readonly body: Body;
}

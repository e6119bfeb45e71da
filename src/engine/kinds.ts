import type { Resource } from '../message/resource.ts';
import type { Endpoint } from './endpoint.ts';
import type { Registry } from './registry.ts';
import type { InlineXml } from './spec/source.ts';
import type { Step } from './step.ts';

/** A name space of deployed things, and the type that they compile to. */
export class ArtifactKind<T> {
  declare readonly compiled: T;
  /** For messages to people: `sequence`, `local entry`. */
  readonly noun: string;
  /** Kinds with the same name space cannot share a name. */
  readonly nameSpace: string;

  constructor(noun: string, nameSpace: string = noun) {
    this.noun = noun;
    this.nameSpace = nameSpace;
  }
}

export interface Sequence {
  readonly run: Step;
  /** It only logs the fault, as the `fault` sequence that MI ships does, so the fault still counts as unhandled. */
  readonly isStockFault: boolean;
}

interface TemplateParameter {
  readonly name: string;
  readonly isMandatory: boolean;
  readonly defaultValue: string | undefined;
}

export interface SequenceTemplate {
  readonly parameters: readonly TemplateParameter[];
  readonly run: Step;
}

export interface EndpointTemplate {
  readonly parameters: readonly TemplateParameter[];
  readonly endpoint: InlineXml;
}

// Sequences, endpoints and local entries are all found by key, so they share a name space.
export const SEQUENCES = new ArtifactKind<Sequence>('sequence', 'key');
export const ENDPOINTS = new ArtifactKind<Endpoint>('endpoint', 'key');
export const LOCAL_ENTRIES = new ArtifactKind<Resource>('local entry', 'key');
export const SEQUENCE_TEMPLATES = new ArtifactKind<SequenceTemplate>('template');
export const ENDPOINT_TEMPLATES = new ArtifactKind<EndpointTemplate>('endpoint template');
export const INBOUND_ENDPOINTS = new ArtifactKind<{ readonly run: Step }>('inbound endpoint');
export const REGISTRIES = new ArtifactKind<Registry>('registry');

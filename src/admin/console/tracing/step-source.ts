import type { Compilation } from '../../../engine/compile.ts';
import type { Subject } from '../../../engine/observation.ts';
import { elementOf } from '../../../engine/spec/places.ts';
import { maskText } from '../../masking.ts';
import type { DiagramNode, Lane, StepSource } from '../api.ts';
import { Drawing, shownPlace } from '../diagram.ts';

const LINES_BEFORE = 2;
const LINES_AFTER = 3;
const LONGEST_LINE = 400;

interface Written {
  /** The text that was deployed, whatever has become of the file since. */
  readonly lines: readonly string[];
  readonly nodes: readonly DiagramNode[];
}

const artifacts = new WeakMap<Compilation, Written>();
const sources = new WeakMap<Subject, StepSource>();

function nodesIn(lanes: readonly Lane[]): DiagramNode[] {
  return lanes.flatMap(({ nodes }) => nodes).flatMap((node) => [node, ...nodesIn(node.lanes)]);
}

function writtenOf(artifact: Compilation): Written {
  if (!artifacts.has(artifact)) {
    const { element, fields, resources } = artifact;
    const { runtime } = resources;
    const sections = runtime.catalog.artifacts.has(element)
      ? new Drawing(runtime).of({ element, fields }).sections
      : [];
    const text = elementOf(fields)?.view?.index.bytes.toString() ?? '';
    const nodes = sections.flatMap(({ lanes }) => nodesIn(lanes));
    artifacts.set(artifact, { lines: text ? maskText(text).split(/\r\n?|\n/) : [], nodes });
  }
  return artifacts.get(artifact)!;
}

/** Where a step was written, and how. The same object for the same subject. */
export function sourceOf(subject: Subject): StepSource {
  if (!sources.has(subject)) sources.set(subject, readSource(subject));
  return sources.get(subject)!;
}

function readSource(subject: Subject): StepSource {
  const { element, artifact } = subject;
  const { lines, nodes } = writtenOf(artifact);
  const place = shownPlace(artifact.resources.runtime, subject.at());
  const isThere = ({ at }: DiagramNode): boolean => at.line === place.line && at.column === place.column;
  const node = nodes.find(isThere);
  const sendsTo = node && /^(?:call|send)$/.test(element) ? nodesIn(node.lanes)[0]?.detail : undefined;
  const firstLine = Math.max(place.line - LINES_BEFORE, 1);
  const excerpt = lines.slice(firstLine - 1, place.line + LINES_AFTER).map((line) => line.slice(0, LONGEST_LINE));
  return { ...place, element: node?.element ?? element, detail: node?.detail || sendsTo || '', firstLine, excerpt };
}

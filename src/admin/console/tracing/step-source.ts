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
  readonly target: DiagramNode | undefined;
}

const artifacts = new WeakMap<object, Written>();
const sources = new WeakMap<Subject, [from: Written, source: StepSource]>();

function nodesIn(lanes: readonly Lane[]): DiagramNode[] {
  return lanes.flatMap(({ nodes }) => nodes).flatMap((node) => [node, ...nodesIn(node.lanes)]);
}

function writtenOf(artifact: Compilation): Written {
  // An edit that only moves an artifact keeps its compilation, but not its element.
  const version = elementOf(artifact.fields) ?? artifact;
  if (!artifacts.has(version)) {
    const { element, fields, resources } = artifact;
    const { runtime } = resources;
    const sections = runtime.catalog.artifacts.has(element)
      ? new Drawing(runtime).of({ element, fields }).sections
      : [];
    const text = elementOf(fields)?.view?.index.bytes.toString() ?? '';
    const nodes = sections.flatMap(({ lanes }) => nodesIn(lanes));
    const target = sections[0]?.lanes[0]?.nodes.findLast((node) => node.element === 'endpoint');
    artifacts.set(version, { lines: text ? maskText(text).split(/\r\n?|\n/) : [], nodes, target });
  }
  return artifacts.get(version)!;
}

/** Where a step was written, and how. The same object until its file changes. */
export function sourceOf(subject: Subject): StepSource {
  const written = writtenOf(subject.artifact);
  if (sources.get(subject)?.[0] !== written) sources.set(subject, [written, readSource(subject)]);
  return sources.get(subject)![1];
}

function readSource(subject: Subject): StepSource {
  const { element, artifact } = subject;
  const { lines, nodes, target } = writtenOf(artifact);
  const given = shownPlace(artifact.resources.runtime, subject.at());
  const isThere = ({ at }: DiagramNode): boolean => at.line === given.line && at.column === given.column;
  // The send to a proxy's target has no element of its own.
  const node = nodes.find(isThere) ?? (element === 'endpoint' ? target : undefined);
  const place = node?.at ?? given;
  const firstLine = Math.max(place.line - LINES_BEFORE, 1);
  const excerpt = lines.slice(firstLine - 1, place.line + LINES_AFTER).map((line) => line.slice(0, LONGEST_LINE));
  return { ...place, element: node?.element ?? element, detail: node?.detail ?? '', firstLine, excerpt };
}

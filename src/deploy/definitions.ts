import type { Problems } from '../diagnostics/problems.ts';
import type { Catalog } from '../engine/catalog.ts';
import type { ArtifactDefinition, MediatorDefinition } from '../engine/define.ts';
import { SYNAPSE_NAMESPACE } from '../engine/spec/index.ts';
import { placed } from '../engine/spec/places.ts';
import type { XmlElement } from '../xml/tree.ts';

/** Reads the children of `<definitions>`. Mediators that stand among them are the `main` sequence. */
export function readDefinitions(
  root: XmlElement,
  catalog: Catalog,
  problems: Problems,
): { artifacts: ArtifactDefinition[]; description: string | undefined } {
  const artifacts: ArtifactDefinition[] = [];
  const steps: MediatorDefinition[] = [];
  let firstStep: XmlElement | undefined;
  let description: string | undefined;
  for (const child of root.elements()) {
    if (child.is(SYNAPSE_NAMESPACE, 'description')) {
      description = child.text.trim() || undefined;
    } else if (isMediator(child, catalog)) {
      firstStep ??= child;
      steps.push(catalog.readMediator(child, problems));
    } else {
      artifacts.push(catalog.readArtifact(child, problems));
    }
  }
  if (firstStep)
    artifacts.push(placed({ element: 'sequence', fields: placed({ name: 'main', steps }, firstStep) }, firstStep));
  return { artifacts, description };
}

function isMediator(element: XmlElement, catalog: Catalog): boolean {
  if (element.namespace !== SYNAPSE_NAMESPACE) return !catalog.isArtifact(element);
  if (element.localName === 'sequence')
    return element.attribute('key') !== undefined && element.attribute('name') === undefined;
  return catalog.mediators.has(element.localName) || element.localName.includes('.');
}

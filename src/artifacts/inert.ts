import { defineArtifact } from '../engine/define.ts';
import { ArtifactKind } from '../engine/kinds.ts';
import { parameterList } from '../engine/parameters.ts';
import { attr } from '../engine/spec/index.ts';

// Elements that upstream's files carry and that need nothing here.

const DECLARATIONS = new ArtifactKind<never>('declaration');

export const taskManager = defineArtifact({
  element: 'taskManager',
  summary: 'Has no effect: Myelin schedules tasks itself.',
  shape: { provider: attr.name('A Java class.'), parameters: parameterList },
  kind: () => DECLARATIONS,
  name: () => 'taskManager',
  compile: (_fields, scope) =>
    void scope.warn('no-effect', '<taskManager> has no effect: Myelin schedules tasks itself', 'Remove it.'),
});

export const libraryImport = defineArtifact({
  element: 'import',
  summary: 'Has no effect: connectors need no import.',
  shape: {
    name: attr.name('The connector.').required(),
    package: attr.name('Its Java package.'),
    version: attr.name('Its version.'),
    status: attr.choice(['enabled', 'disabled'], 'Whether upstream loads it.'),
  },
  kind: () => DECLARATIONS,
  name: (fields) => `import ${fields.package} ${fields.name}`,
  compile: (_fields, scope) =>
    void scope.warn('no-effect', '<import> has no effect: connectors need no import', 'Remove it.'),
});

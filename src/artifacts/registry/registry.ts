import { defineArtifact } from '../../engine/define.ts';
import { REGISTRIES } from '../../engine/kinds.ts';
import { filePathOf, isRemote } from '../../engine/locations.ts';
import { Parameters, parameterList } from '../../engine/parameters.ts';
import { attr, placeOf } from '../../engine/spec/index.ts';
import { FileRegistry, standardMounts } from './file-registry.ts';

const PROVIDERS = /^org\.(?:apache\.synapse|wso2)\..*\.(?:SimpleURL|MicroIntegrator|WSO2|ESB)Registry$/;

export const registry = defineArtifact({
  element: 'registry',
  summary:
    'Moves the registry from `registry/` in the home folder (`root`, `ConfigRegRoot`, `GovRegRoot`, `LocalRegRoot`), or sets its `cachableDuration`.',
  isResource: true,
  shape: { provider: attr.name("One of upstream's file registries.").required(), parameters: parameterList },
  kind: () => REGISTRIES,
  name: () => 'registry',
  compile(fields, scope) {
    if (!PROVIDERS.test(fields.provider)) {
      const hint = 'Put the resources in registry/ in the home folder, and remove this element.';
      return scope.error(
        'java-class',
        `the registry provider ${fields.provider} is a Java class`,
        hint,
        placeOf(fields, 'provider'),
      );
    }
    const parameters = Parameters.compile(fields.parameters, scope);
    const folder = (name: string): string | undefined =>
      parameters.parse(name, (location) => {
        if (isRemote(location)) throw new Error('a registry must be a folder, not an HTTP URL');
        return filePathOf(location, scope.settings);
      });
    const root = folder('root');
    const moved = {
      config: folder('ConfigRegRoot'),
      governance: folder('GovRegRoot') ?? root,
      local: folder('LocalRegRoot'),
    };
    const mounts = [
      ...Object.entries(moved).flatMap(([path, location]) => (location === undefined ? [] : [{ path, location }])),
      ...standardMounts(root ?? folder('localRegistry') ?? scope.settings.resolvePath('registry')),
    ];
    return new FileRegistry(mounts, parameters.integer('cachableDuration', 0));
  },
});

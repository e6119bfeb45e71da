import { placeOf } from '../../../engine/spec/index.ts';
import { elementOf } from '../../../engine/spec/places.ts';
import { type Call, Refusal, type Route } from '../../api/route.ts';
import { maskText } from '../../masking.ts';
import { Repository } from '../../repository.ts';
import type { FileRow, PackedFile } from '../api.ts';

/** The artifact files; for a `.car`, those inside it, and itself when it has errors. */
function files({ admin }: Call): FileRow[] {
  const repository = Repository.of(admin);
  const { deployments, faulty } = admin.deployer;
  const units = [...[...deployments.values()].map(({ unit }) => unit), ...faulty];
  const paths = units.flatMap((unit) => {
    if (!/\.car$/i.test(unit.file)) return unit.isArtifact && /\.xml$/i.test(unit.file) ? unit.file : [];
    const inner = unit.artifacts.map((definition) => placeOf(definition).file);
    return faulty.includes(unit) ? [unit.file, ...inner] : inner;
  });
  return [...new Set(paths)].sort().map((path) => {
    const severities = repository.problemsOf(path).map(({ severity }) => severity);
    const count = (wanted: string): number => severities.filter((severity) => severity === wanted).length;
    return { path: repository.shown(path), errors: count('error'), warnings: count('warning') };
  });
}

/** A `.car`, or a file inside one. The newest version comes first, as it is the one that the problems are about. */
function packed(call: Call): PackedFile {
  const { runtime, deployer } = call.admin;
  const path = runtime.settings.resolvePath(call.parameter('file'));
  const units = [...deployer.faulty, ...[...deployer.deployments.values()].map(({ unit }) => unit)];
  const own = units.filter(({ file }) => /\.car$/i.test(file) && `${path}!/`.startsWith(`${file}!/`));
  if (own.length === 0) throw new Refusal(404, 'This application is no longer deployed');
  const definition = own.flatMap(({ artifacts }) => artifacts).find((one) => placeOf(one).file === path);
  const text = definition && elementOf(definition.fields)?.view?.index.bytes.toString();
  return { content: text && maskText(text), problems: Repository.of(call.admin).problemsOf(path) };
}

export const fileRoutes: readonly Route[] = [
  { method: 'GET', path: '/files', handle: files },
  { method: 'GET', path: '/packed', handle: packed },
];

import type { CompiledArtifact } from '../../engine/compile.ts';
import { placeOf } from '../../engine/spec/index.ts';
import { adminSection } from '../../settings/sections/admin.ts';
import { decodeXmlSource } from '../../xml/reader.ts';
import { type Call, listOf, Refusal, Reply, type Route, searched } from '../api/route.ts';
import { Repository } from '../repository.ts';
import { isActive, switchText, typeOf } from './artifact-view.ts';

interface Edit {
  readonly content: string;
  readonly file: string | undefined;
  readonly version: string | undefined;
}

/** JSON for programs, or the XML itself with the rest in the query, for curl. */
async function readEdit(call: Call): Promise<Edit> {
  const limit = call.admin.runtime.settings.section(adminSection).uploadBytes;
  const file = call.query.get('file') ?? undefined;
  const version = call.query.get('version') ?? undefined;
  if (!/json/i.test(call.request.headers['content-type'] ?? ''))
    return { content: decodeXmlSource(await call.bytes(limit)), file, version };
  const body = await call.json(limit);
  return {
    content: body.required('content'),
    file: body.optional('file') ?? file,
    version: body.optional('version') ?? version,
  };
}

function deployed({ admin }: Call): { artifact: CompiledArtifact; path: string; isAlone: boolean }[] {
  return [...admin.deployer.deployments].flatMap(([path, { artifacts }]) =>
    artifacts
      .filter(({ value }) => value !== undefined)
      .map((artifact) => ({ artifact, path, isAlone: artifacts.length === 1 })),
  );
}

/** The query names a file, or an artifact by `name` and perhaps `type`. */
function namedFile(call: Call, mustBeAlone: boolean): string {
  const file = call.query.get('file');
  if (file) return file;
  const name = call.query.get('name');
  if (!name) throw new Refusal(400, 'The query needs "file" or "name"');
  const type = call.query.get('type');
  const [found, other] = deployed(call).filter(
    ({ artifact }) => artifact.name === name && (!type || typeOf(artifact) === type),
  );
  if (!found) throw new Refusal(404, `There is no artifact "${name}"`);
  if (other) throw new Refusal(400, `Several artifacts are named "${name}"; add "type" to the query`);
  const shown = Repository.of(call.admin).shown(found.path);
  if (!/\.xml$/i.test(shown)) throw new Refusal(409, `"${name}" is part of ${shown}; upload a new version of that`);
  if (mustBeAlone && !found.isAlone) throw new Refusal(409, `"${name}" shares ${shown} with others; edit that file`);
  return shown;
}

async function list(call: Call): Promise<unknown> {
  const { deployer } = call.admin;
  const repository = Repository.of(call.admin);
  const { workers } = await call.admin.counts.gather();
  const items = searched(call, deployed(call), ({ artifact }) => artifact.name).map(async ({ artifact, path }) => ({
    name: artifact.name,
    type: typeOf(artifact),
    file: repository.shown(placeOf(artifact.definition).file),
    line: placeOf(artifact.definition).line,
    isEditable: /\.xml$/i.test(path),
    isActive: await isActive(artifact, workers),
    tracing: switchText(artifact, 'trace'),
    stats: switchText(artifact, 'statistics'),
  }));
  return {
    ...listOf(await Promise.all(items)),
    faultyFiles: deployer.faulty.map(({ file }) => repository.shown(file)),
    problems: deployer.problems.map((problem) => repository.shownProblem(problem)),
  };
}

const path = '/management/artifacts';

export const editingRoutes: readonly Route[] = [
  { method: 'GET', path, handle: list },
  { method: 'GET', path: `${path}/source`, handle: (call) => Repository.of(call.admin).read(namedFile(call, false)) },
  {
    method: 'POST',
    path: `${path}/check`,
    async handle(call) {
      const repository = Repository.of(call.admin);
      const { content, file } = await readEdit(call);
      return repository.check(
        file ?? (call.query.has('name') ? namedFile(call, false) : repository.fileFor(content)),
        content,
      );
    },
  },
  {
    method: 'POST',
    path,
    async handle(call) {
      const repository = Repository.of(call.admin);
      const { content, file = repository.fileFor(content) } = await readEdit(call);
      const { problems, version } = await repository.save(file, content, 'new');
      call.audit(`Added ${file}`);
      return Reply.json(201, { Message: `Added ${file}`, file, version, problems });
    },
  },
  {
    method: 'PUT',
    path,
    async handle(call) {
      const { content, file = namedFile(call, true), version: expected } = await readEdit(call);
      const { problems, version } = await Repository.of(call.admin).save(file, content, expected ?? 'existing');
      call.audit(`Changed ${file}`);
      return { Message: `Changed ${file}`, file, version, problems };
    },
  },
  {
    method: 'DELETE',
    path,
    async handle(call) {
      const file = namedFile(call, true);
      await Repository.of(call.admin).remove(file, call.query.get('force') === 'true');
      call.audit(`Removed ${file}`);
      return { Message: `Removed ${file}`, file };
    },
  },
];

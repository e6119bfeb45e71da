import { createReadStream, existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Deployment } from '../../deploy/build.ts';
import type { CompiledArtifact } from '../../engine/compile.ts';
import { type Call, Refusal, Reply, type Route, searched } from '../api/route.ts';
import { Repository } from '../repository.ts';
import { readUpload } from './upload.ts';

const UPSTREAM_FOLDER = 'deployment/server/carbonapps';

const isApplication = (file: string): boolean => /\.car$/i.test(file);
const stemOf = (file: string): string => basename(file).replace(/\.car$/i, '');

/** Such as `inbound-endpoint`. */
function packagedType({ compilation: { element } }: CompiledArtifact): string {
  return element === 'proxy' ? 'proxy-service' : element.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

function described({ unit, artifacts }: Deployment): object {
  return {
    ...unit.application,
    artifacts: artifacts.map((artifact) => ({ name: artifact.name, type: packagedType(artifact) })),
  };
}

function list(call: Call): unknown {
  const { deployments, faulty } = call.admin.deployer;
  const active = [...deployments.values()].filter(({ unit }) => unit.application);
  const name = call.query.get('carbonAppName');
  if (name !== null) return one(call, active, name);
  const activeList = searched(call, active, ({ unit }) => unit.application!.name).map(described);
  const broken = faulty
    .filter(({ file }) => isApplication(file))
    .map(({ file, application }) => ({
      name: stemOf(file),
      version: '',
      ...application,
      problems: Repository.of(call.admin).problemsOf(file),
    }));
  const faultyList = searched(call, broken, ({ name }) => name);
  const [activeCount, faultyCount] = [activeList.length, faultyList.length];
  return { totalCount: activeCount + faultyCount, activeCount, activeList, faultyCount, faultyList };
}

function one(call: Call, active: readonly Deployment[], name: string): unknown {
  const found = active.find(({ unit }) => unit.application!.name === name || basename(unit.file) === name);
  if (!found) throw new Refusal(404, `Specified application ('${name}') not found`);
  if (call.request.headers.accept !== 'application/octet-stream') return described(found);
  // Nothing inside an archive can be masked.
  if (!call.user?.isAdmin) throw new Refusal(403, 'Only an administrator may download an application');
  return new Reply(200, createReadStream(found.unit.file), { 'Content-Type': 'application/octet-stream' });
}

async function add(call: Call): Promise<unknown> {
  const { fileName = '', content } = await readUpload(call);
  if (!/^[^.#/\\!\p{Cc}][^/\\!\p{Cc}]*\.car$/iu.test(fileName) || Buffer.byteLength(fileName) > 200)
    throw new Refusal(400, 'Send a multipart form with one file, whose plain name ends in .car');
  if (content.toString('latin1', 0, 2) !== 'PK') throw new Refusal(400, `${fileName} is not a zip archive`);
  const repository = Repository.of(call.admin);
  const folder = existsSync(join(repository.root, UPSTREAM_FOLDER)) ? UPSTREAM_FOLDER : '';
  const path =
    repository.files().find((file) => basename(file) === fileName) ?? join(repository.root, folder, fileName);
  await repository.saveApplication(path, content);
  call.audit(`Uploaded ${repository.shown(path)}`);
  return {
    Message: `Successfully added Carbon Application ${fileName}`,
    isDeployed: !call.admin.deployer.faulty.some(({ file }) => file === path),
    problems: repository.problemsOf(path),
  };
}

function remove(call: Call): Promise<unknown> {
  const name = call.variables.name!;
  const repository = Repository.of(call.admin);
  return repository.inTurn(async () => {
    const paths = repository.files().filter((file) => isApplication(file) && stemOf(file) === stemOf(name));
    if (paths.length === 0)
      throw new Refusal(404, `There is no Carbon Application in a file named ${stemOf(name)}.car`);
    for (const path of paths) {
      await repository.replace(path, undefined);
      call.audit(`Removed ${repository.shown(path)}`);
    }
    return { Message: `Successfully removed Carbon Application named ${name}` };
  });
}

export const applicationRoutes: readonly Route[] = [
  { method: 'GET', path: '/management/applications', handle: list },
  { method: 'POST', path: '/management/applications', handle: add },
  { method: 'DELETE', path: '/management/applications/{name}', handle: remove },
];

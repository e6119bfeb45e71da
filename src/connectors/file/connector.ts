import type { FlowMessage } from '../../engine/flow-message.ts';
import { reachOutside } from '../../engine/outside.ts';
import type { Scope } from '../../engine/scope.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import { FileError, type FileErrorKind } from '../../files/file-system.ts';
import { Files } from '../../files/files.ts';
import { type Retries, withRetries } from '../../files/retry.ts';
import type { Fault } from '../../message/fault.ts';
import { Payload } from '../../message/payload.ts';
import { Arguments, checkFixed, InvalidArgument, type Written } from '../arguments.ts';
import { type ConnectionOf, connectionUse, type ErrorName, operationFault } from '../connection-use.ts';
import { type Placement, placeContent, type Result, readPlacement } from '../placement.ts';
import { compress, exploreZipFile, unzip } from './archives.ts';
import { below, Connection } from './connection.ts';
import { listFiles } from './list.ts';
import { checkExist, copy, createDirectory, move, remove, rename } from './manage.ts';
import type { Operation } from './operation.ts';
import { type ReadResult, read } from './read.ts';
import { placeResult } from './results.ts';
import { contentOf, write } from './write.ts';

const OPERATIONS = {
  ...{ checkExist, createDirectory, listFiles, read, write, copy, move, rename, compress, unzip, exploreZipFile },
  delete: remove,
  list: listFiles,
} satisfies Record<string, Operation>;

const RETRY_DELAY_MS = 1000;

const ERRORS: Record<FileErrorKind | 'configuration', ErrorName> = {
  unreachable: [700101, 'FILE:CONNECTION_ERROR'],
  untrusted: [700101, 'FILE:CONNECTION_ERROR'],
  missing: [700102, 'FILE:ILLEGAL_PATH'],
  'bad-name': [700102, 'FILE:ILLEGAL_PATH'],
  exists: [700103, 'FILE:FILE_ALREADY_EXISTS'],
  denied: [700105, 'FILE:ACCESS_DENIED'],
  locked: [700106, 'FILE:FILE_LOCKING_ERROR'],
  configuration: [700107, 'FILE:INVALID_CONFIGURATION'],
  'cross-device': [700108, 'FILE:OPERATION_ERROR'],
  full: [700108, 'FILE:OPERATION_ERROR'],
  failed: [700108, 'FILE:OPERATION_ERROR'],
};

const connections = connectionUse('file', Connection, compileConnection);

export const { compileInit } = connections;

export function compileOperation(
  name: keyof typeof OPERATIONS,
  written: Written,
  init: Written | undefined,
  scope: Scope,
): Step {
  const files = Files.of(scope.settings, scope.log.category('vfs'));
  const connectionOf = connections.compileChoice(init, scope);
  const resultName = name === 'list' ? 'listFiles' : name;
  checkFixed(written, scope, (args) => [OPERATIONS[name](args), readPlacement(args), readRetries(args, 0)]);
  return async (message) => {
    const args = new Arguments(written, message);
    let placement: Placement | undefined;
    try {
      placement = readPlacement(args);
      const connection = connectionOf(message);
      const result = await perform(name, args, connection, files, message);
      if (name === 'read') await placeRead(message, placement, result as ReadResult, connection, files);
      else placeResult(message, placement, resultName, result);
      return CONTINUE;
    } catch (error) {
      const fault = faultOf(error);
      const [code, text, detail] = [String(fault.code), fault.message.split('\n')[0]!, fault.options.detail ?? ''];
      if (placement)
        placeResult(message, placement, resultName, { success: false, error: { code, message: text, detail } });
      message.axis2.set('HTTP_SC', 500);
      throw fault;
    }
  };
}

async function perform(
  name: keyof typeof OPERATIONS,
  args: Arguments,
  connection: Connection,
  files: Files,
  message: FlowMessage,
): Promise<Result> {
  const work = OPERATIONS[name](args);
  const retries = readRetries(args, connection.retries);
  // A capture compares what is written, too.
  const content = name === 'write' && message.flow.witness ? await contentOf(message, args) : undefined;
  const request = (): Result => ({ ...Object.fromEntries(args.values), ...(Buffer.isBuffer(content) && { content }) });
  return reachOutside(message, { address: String(connection), operation: name, request }, async () => {
    try {
      const root = await connection.root(files);
      // Only reaching the server is repeated: an operation that broke off may have had its effect.
      if (retries.attempts > 1) await withRetries(retries, () => root.stat());
      return await work({ files, root, message });
    } catch (error) {
      throw faultOf(error);
    }
  });
}

function readRetries(args: Arguments, usual: number): Retries {
  return { attempts: 1 + (args.integer('maxRetries') ?? usual), pauseMs: args.integer('retryDelay') ?? RETRY_DELAY_MS };
}

async function placeRead(
  message: FlowMessage,
  placement: Placement,
  result: ReadResult,
  connection: Connection,
  files: Files,
): Promise<void> {
  const { metadata, contentType, content, isStreamed } = result;
  for (const [name, value] of Object.entries(metadata)) message.properties.set(name, value);
  if (isStreamed) {
    const file = below(await connection.root(files), String(metadata.FILE_PATH));
    placeContent(message, placement, new Payload(() => file.open(), contentType), metadata);
  } else if (content) placeContent(message, placement, new Payload(content, contentType), metadata);
  else placeResult(message, placement, 'read', {}, metadata);
}

function compileConnection(written: Written, scope: Scope): ConnectionOf<Connection> {
  const { home } = scope.settings;
  const type = written.get('connectionType');
  const hostKeys = written.get('strictHostKeyChecking');
  if (/^smb/i.test(type?.fixed ?? '')) {
    scope.error('unsupported', 'SMB connections are not supported', 'Mount the share and use LOCAL.', type?.at);
  } else checkFixed(written, scope, (args) => new Connection(args, home));
  if (/^(false|no)$/i.test(hostKeys?.fixed ?? '')) {
    scope.warn('no-effect', 'host keys are always checked', 'Add the server to known_hosts.', hostKeys?.at);
  }
  return (message) => new Connection(new Arguments(written, message), home);
}

function faultOf(error: unknown): Fault {
  const kind = error instanceof FileError ? error.kind : error instanceof InvalidArgument ? 'configuration' : 'failed';
  return operationFault(error, ERRORS[kind]);
}

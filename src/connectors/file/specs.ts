import type { MediatorSpec } from '../../engine/define.ts';
import { defineConnector, noEffect, type Summaries } from '../connector.ts';

const CONNECTION: Summaries = {
  name: 'A label.',
  connectionType: '`LOCAL`, `FTP`, `FTPS` or `SFTP`.',
  workingDir: 'The folder that every path starts at, and cannot leave.',
  host: 'The server.',
  port: 'Its port.',
  username: 'The login.',
  password: 'Its password.',
  userDirIsRoot: 'Paths start at the login folder. Default `false`.',
  sftpPathFromRoot: 'Paths start at the root, whatever `userDirIsRoot` says.',
  privateKeyFilePath: 'A private key for SFTP.',
  privateKeyPassword: 'Its passphrase.',
  sftpSessionTimeout: 'How long, in ms, an SFTP server may stay silent.',
  implicitModeEnabled: 'FTPS starts with TLS.',
  keyStorePath: 'The client certificate for FTPS.',
  keyStorePassword: "That store's password.",
  keyPassword: "Its key's password, where it differs.",
  trustStorePath: 'The certificates that FTPS trusts.',
  trustStorePassword: "That store's password.",
  maxFailureRetryCount: 'Further attempts when the server cannot be reached.',
  retryCount: 'The same.',
  strictHostKeyChecking: 'Host keys are always checked.',
  isPassive: 'FTP is always passive.',
  channelProtectionLevel: 'FTPS data is always encrypted.',
  fileLockScheme: 'Locks are always lock files, which hold across nodes.',
  encodePassword: 'A password never needs encoding.',
  ...noEffect('ftpConnectionTimeout', 'ftpSocketTimeout', 'sftpConnectionTimeout', 'setAvoidPermission'),
  ...noEffect('sftpPoolConnectionAgedTimeout', 'maxActiveConnections', 'maxIdleConnections', 'maxWaitTime'),
  ...noEffect('evictionCheckInterval', 'minEvictionTime', 'exhaustedAction', 'fileCacheEnabled', 'enableEncryption'),
  ...noEffect('suspendOnConnectionFailure', 'retriesBeforeSuspension', 'suspendInitialDuration'),
  ...noEffect('suspendProgressionFactor', 'suspendMaximumDuration'),
};

const COMMON: Summaries = {
  responseVariable: 'The variable that takes the result, as JSON.',
  overwriteBody: 'The result replaces the payload too.',
  includeResultTo: '`Message Body` or `Message Property`, for a result in XML.',
  resultPropertyName: 'That property.',
  maxRetries: 'Further attempts when the server cannot be reached.',
  retryDelay: 'The ms between them.',
  diskShareAccessMask: 'For SMB only.',
};
const FILTER: Summaries = {
  fileFilterType: '`regex` or `ant`: the kind of the two patterns.',
  includeFiles: 'Only files whose names match.',
  excludeFiles: 'No files whose names match.',
  maxFileAge: 'No files that are older, such as `90s`, `5m`, `2h` or `1d`.',
};
const STEADY: Summaries = { timeBetweenSizeCheck: 'A file whose size changes within these ms is refused.' };
const TRANSFER: Summaries = {
  sourcePath: 'A file or folder.',
  targetPath: 'The folder to put it in.',
  includeParent: 'Take the folder itself, not only its content.',
  overwrite: 'Replace files that are there.',
  renameTo: 'A new name.',
  ...FILTER,
  ...STEADY,
};
const LISTING: Summaries = {
  directoryPath: 'The folder.',
  matchingPattern: 'A regular expression for the names.',
  recursive: 'Include subfolders.',
  subDirectoryMaxDepth: 'How many levels of them.',
  responseFormat: '`Hierarchical` or `Flat`.',
  sortingAttribute: '`Name`, `Size` or `LastModifiedTime`.',
  sortingOrder: '`Ascending` or `Descending`.',
  appendFileAttributes: 'Give the size and time of each file.',
  ...FILTER,
};

/** Each operation: its summary, how many of its first parameters are required, and its parameters. */
const OPERATIONS = {
  checkExist: ['Tells whether a file or folder exists.', 1, { path: 'The path.' }],
  createDirectory: [
    'Creates a folder.',
    1,
    { directoryPath: 'The folder.', autoCreate: 'Create missing parents. Default `true`.', permissions: 'In octal.' },
  ],
  listFiles: ['Lists the files of a folder.', 1, LISTING],
  list: ['The same as `file.listFiles`.', 1, LISTING],
  read: [
    'Reads a file, or some of its lines.',
    1,
    {
      path: 'A file, or a folder whose first matching file is read.',
      filePattern: 'A regular expression for its name.',
      readMode:
        '`Complete File`, `Starting From Line`, `Up To Line`, `Between Lines`, `Specific Line` or `Metadata Only`.',
      startLineNum: 'The first line, counted from 1.',
      endLineNum: 'The last line.',
      lineNum: 'The one line.',
      contentType: 'By default, it goes by the name.',
      encoding: 'Default UTF-8.',
      enableStreaming: 'Keep the content out of memory.',
      enableLock: 'Hold its lock file meanwhile.',
      metadataOutputFormat: 'The metadata always goes to properties, and to the attributes of `responseVariable`.',
      ...FILTER,
      ...STEADY,
    },
  ],
  write: [
    'Writes the payload, or a text, to a file.',
    1,
    {
      filePath: 'The file. Missing folders are created.',
      contentOrExpression: 'The text; by default the payload is written.',
      writeMode: '`Overwrite`, `Append` or `Create New`.',
      mimeType: 'The type to write the payload as, or `Automatic`.',
      encoding: "By default UTF-8, or the payload's own.",
      compress: 'Write a zip that holds the file.',
      appendNewLine: 'End with a line break.',
      appendPosition: 'The line to insert at when appending, counted from 1.',
      enableStreaming: 'Stream a request to the file. It cannot be read afterwards.',
      enableLock: 'Hold its lock file meanwhile.',
      updateLastModified: 'A written file has the time of its writing either way.',
      updateFilePermission: 'In octal.',
      ...STEADY,
    },
  ],
  copy: ['Copies a file or folder.', 2, { ...TRANSFER, sourceFilePattern: 'A regular expression for the names.' }],
  move: [
    'Moves a file or folder.',
    2,
    {
      ...TRANSFER,
      filePattern: 'A regular expression for the names.',
      createParentDirectories: 'Create a missing target.',
      isSourceMounted: 'A move between devices is recognised either way.',
      isTargetMounted: 'The same.',
    },
  ],
  rename: [
    'Renames a file or folder.',
    2,
    { path: 'The file or folder.', renameTo: 'Its new name.', overwrite: 'Replace a file of that name.', ...STEADY },
  ],
  delete: [
    'Deletes a file, a folder, or matching files of a folder.',
    1,
    { path: 'The file or folder.', matchingPattern: 'A regular expression for the names.', ...FILTER },
  ],
  compress: [
    'Puts a file or folder into a zip.',
    2,
    {
      sourceDirectoryPath: 'The file or folder.',
      targetFilePath: 'The zip.',
      includeSubDirectories: 'Default `true`.',
      subDirectoryMaxDepth: 'How many levels of them.',
      ...FILTER,
      ...STEADY,
    },
  ],
  unzip: [
    'Unpacks a zip.',
    2,
    { sourceFilePath: 'The zip.', targetDirectory: 'The folder.', fileNameEncoding: 'Of the names in it.', ...STEADY },
  ],
  exploreZipFile: ['Lists the files in a zip.', 1, { zipFilePath: 'The zip.', ...STEADY }],
} as const satisfies Record<string, readonly [string, number, Summaries]>;

export const fileOperations: readonly MediatorSpec[] = defineConnector({
  name: 'file',
  target: 'file system',
  connection: CONNECTION,
  common: COMMON,
  operations: OPERATIONS,
  load: () => import('./connector.ts'),
});

import { expect, test } from 'vitest';
import { api, inbound, MOVE, proxy, sendTo } from '../support/file-flows.ts';
import { check } from '../support/server.ts';

const problemsOf = async (artifacts: string) =>
  (await check(`<definitions>${artifacts}</definitions>`)).map(
    ({ severity, code, message, hint }) => `${severity} ${code}: ${message} ${hint}`,
  );
const read = (more: string, init = '') =>
  api(`<file.init>${init}</file.init><file.read><path>a</path>${more}</file.read>`);

test.each([
  [proxy('<drop/>', { ActionAfterProcess: 'MOVE' }), /^error missing: .*MoveAfterProcess is missing/],
  [proxy('<drop/>', { FileNamePattern: '*\\.xml' }), /^error invalid-value: .*FileNamePattern.*such as \.\*/],
  [proxy('<drop/>', { FileURI: 'smb://u:hush@host/in' }), /^error unsupported: "smb:" .* Mount the share/],
  [proxy('<drop/>', { ...MOVE, MoveAfterProcess: 'zip:a.zip' }), /^error invalid-value: .*read-only/],
  [proxy('<drop/>', { ContentType: 'text/plain; charset=klingon' }), /^error invalid-value: .*klingon/],
  [proxy('<drop/>', { MoveTimestampFormat: 'qq' }), /^error invalid-value: .*MoveTimestampFormat/],
  [proxy('<drop/>', { '/transport.PollInterval': 'soon' }), /^error invalid-value: .*"soon"/],
  [proxy('<drop/>', { FileURI: '' }), /^warning missing: .*takes no files/],
  [proxy('<drop/>', { ActionAfterProcess: 'move' }), /^warning invalid-value: .*the file is deleted/],
  [proxy('<drop/>', { MoveAfterFailure: 'bad' }), /^warning no-effect: .*Set ActionAfterFailure to MOVE/],
  [proxy('<drop/>', { Lockng: 'disable' }), /^warning no-effect: .*"transport.vfs.Locking"/],
  [proxy('<drop/>', { ...MOVE, MoveAfterProcess: '$SYSTEM:MYELIN_UNSET' }), /^warning unresolved/],
  [inbound('<drop/>', { '/interval': 'x' }), /^error invalid-value: .*interval/],
  [proxy('<drop/>', { ...MOVE, MoveAfterProcess: 'in/' }), /^warning conflict/],
  [inbound('<drop/>', { FileURI: '' }), /^error missing/],
  [api(sendTo('https://localhost/a')), /^error invalid-value: .*read-only/],
  [api(sendTo('/out?transport.vfs.Append=maybe')), /^error invalid-value: .*Append/],
  [api(sendTo('ftp://localhost/a?vfs.passive=false')), /^warning no-effect: .*always passive/],
  [read('<readMode>Some</readMode>'), /^error invalid-value: <readMode>/],
  [read('<readMode>Specific Line</readMode>'), /^error invalid-value: <lineNum>/],
  [read('', '<connectionType>SMB2</connectionType>'), /^error unsupported/],
  [api('<file.read configKey="Elsewhere"><path>a</path></file.read>'), /^warning unresolved/],
])('check finds one problem (%#)', async (artifacts, expected) => {
  expect(await problemsOf(artifacts)).toEqual([expect.stringMatching(expected)]);
});

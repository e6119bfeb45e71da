import { describe, expect, test } from 'vitest';
import { settingsOf } from '../../../../test/support/settings.ts';
import { silentLog } from '../../../diagnostics/log.ts';
import { formatProblem, Problems } from '../../../diagnostics/problems.ts';
import { parseCfg } from './cfg-file.ts';
import { CfgKeys } from './cfg-keys.ts';
import { ConfigFiles } from './config-files.ts';
import { readSchedule } from './read-schedule.ts';
import { planFile, type Side } from './session-plan.ts';

const SESSION = '[session]\nBeginString=FIX.4.4\nSenderCompID=HUB\nTargetCompID=DESK\nSocketAcceptPort=9876\n';

function plan(text: string, side: Partial<Side> = {}) {
  const { settings, home } = settingsOf({ 'bad.xml': '<fix>\n<fields></fix>' });
  const problems = new Problems();
  const cfg = parseCfg(text, 'in.cfg', problems, (name) => ({ port: '1234' })[name]);
  const context = { files: new ConfigFiles(settings, problems), problems, log: silentLog };
  const plans = planFile(cfg, { role: 'acceptor', store: 'memory', log: undefined, logonFields: [], ...side }, context);
  return { plans, report: problems.all.map((problem) => formatProblem(problem).replaceAll(`${home}/`, '')).join('\n') };
}

test('sessions inherit the defaults wherever those stand, and each role takes its own sessions', () => {
  const text = `# a comment\r
    [SESSION]\r
    TargetCompID = DESK\r
    TargetSubID=LON\r
    SocketAcceptPort=\${port}\r
    [Session]
    ConnectionType=initiator
    TargetCompID=VENUE
    SessionQualifier=b
    SocketConnectHost=one
    SocketConnectPort=1
    SocketConnectHost1=two
    SocketConnectPort1=2
    ReconnectInterval=2x1;60
    [Default]
    ConnectionType=acceptor
    BeginString=FIX.4.2
    SenderCompID=HUB
    DataDictionary=FIX42.xml
    ValidOrderTypes=1,2,F`;
  expect(plan(text)).toMatchObject({ report: '', plans: [{ name: 'FIX.4.2:HUB->DESK/LON', network: { port: 1234 } }] });
  expect(plan(text, { role: 'initiator' }).plans).toMatchObject([
    {
      name: 'FIX.4.2:HUB->VENUE:b',
      network: {
        addresses: [
          { host: 'one', port: 1 },
          { host: 'two', port: 2 },
        ],
        reconnectIntervals: [1000, 1000, 60_000],
      },
    },
  ]);
});

test.each([
  ['HeartBtInt=30 # seconds', /^in.cfg:6:1 error invalid-value: HeartBtInt must be a whole.*\n.*line of its own/],
  ['ResetOnLogon=maybe', /error invalid-value: ResetOnLogon must be Y or N/],
  ['ResetOnLogn=Y', /warning unknown-setting.*\n.*"ResetOnLogon"/],
  ['SocketUseSLL=Y', /error unknown-setting.*\n.*"SocketUseSSL"/],
  ['ServerCertificateFile=a.pem', /error unknown-setting/],
  ['NeedClientAuth=Y', /error conflict: NeedClientAuth=Y needs SocketUseSSL=Y/],
  ['SocketUseSSL=Y\nNeedClientAuth=Y', /error missing: The FIX session needs SocketTrustStore/],
  ['SocketUseSSL=Y\nSocketKeyStore=bad.xml', /^in.cfg:7:1 error unreadable/],
  ['SenderSubID=DESK  # ours', /warning invalid-value: SenderSubID is all of "DESK {2}# ours"/],
  ['SenderSubID="DESK"', /warning invalid-value: SenderSubID is all of/],
  ['AllowedRemoteAddresses=10.0.0.0/33', /error invalid-value: AllowedRemoteAddresses/],
  ['AcceptorTemplate=Y', /error unsupported: AcceptorTemplate=Y/],
  ['AcceptorTemplate=N', /^$/],
  ['SocketTcpNoDelay=Y', /warning no-effect/],
  ['BeginString=FIX.5.0', /BeginString must be FIX.4.0 to FIX.4.4, or FIXT.1.1/],
  ['BeginString=FIXT.1.1', /^in.cfg:1:1 error missing: The FIX session needs DefaultApplVerID/],
  ['DataDictionary=gone.xml', /^in.cfg:6:1 warning unresolved: There is no file gone.xml; only the session layer/],
  ['DataDictionary=../spec/FIX44.xml', /warning unresolved.*the built-in FIX44.xml is used/],
  ['DataDictionary=bad.xml', /^bad.xml:2:9 error malformed/],
  ['StartTime=08:00:00', /needs EndTime/],
  ['TimeZone=Mars/Olympus', /"Mars\/Olympus" is not a time zone/],
  ['Password secret', /^in.cfg:6:1 error malformed: This line is not Key=Value, a \[section\] or a # comment$/],
  ['[sesion]', /There is no section \[sesion\]/],
  [SESSION, /^in.cfg:6:1 error duplicate/],
  ['ConnectionType=initiator', /no \[session\] with ConnectionType=acceptor/],
])('%j is reported', (line, expected) => expect(plan(SESSION + line).report).toMatch(expected));

test('a database other than PostgreSQL is refused without showing its URL', () => {
  const { report } = plan(`${SESSION}JdbcURL=jdbc:mysql://db/fix?password=hush`, { store: 'jdbc' });
  expect(report).toContain('error unsupported: JdbcURL must name one PostgreSQL server');
  expect(report).not.toContain('hush');
});

describe('schedules', () => {
  function schedule(lines: string) {
    const problems = new Problems();
    const { defaults } = parseCfg(`[default]\n${lines.replaceAll(' & ', '\n')}`, 'in.cfg', problems, () => undefined);
    const result = readSchedule(new CfgKeys(defaults, problems));
    expect(problems.all).toEqual([]);
    return result;
  }
  const at = (text: string) => Date.parse(`2031-${text}Z`);
  const NEW_YORK = 'StartTime=09:30:00 & EndTime=16:00:00 & TimeZone=America/New_York';
  const WEEK = 'StartTime=22:00:00 & EndTime=21:00:00 & StartDay=Sun & EndDay=friday';

  // 6 January 2031 is a Monday.
  test.each([
    ['StartTime=00:00:00 & EndTime=00:00:00', '01-06T23:59:59.999', true],
    ['StartTime=00:00:00 & EndTime=23:59:59', '01-06T23:59:59.999', true],
    ['StartTime=22:00:00 & EndTime=06:00:00', '01-06T03:00', true],
    ['StartTime=22:00:00 & EndTime=06:00:00', '01-06T12:00', false],
    [NEW_YORK, '01-06T14:00', false],
    [NEW_YORK, '07-07T14:00', true],
    ['StartTime=09:00:00 GMT+05:30 & EndTime=10:00:00', '01-06T03:45', true],
    [WEEK, '01-08T21:30', true],
    [WEEK, '01-10T21:30', false],
    [WEEK, '01-12T21:59', false],
    [WEEK, '01-12T22:00', true],
    ['StartTime=22:00:00 & EndTime=06:00:00 & Weekdays=Mon,Tue', '01-08T03:00', true],
    ['StartTime=22:00:00 & EndTime=06:00:00 & Weekdays=Mon,Tue', '01-06T03:00', false],
  ])('%s at %s: open is %s', (lines, time, isOpen) => expect(schedule(lines).isOpen(at(time))).toBe(isOpen));

  test.each([
    ['StartTime=00:00:00 & EndTime=00:00:00', '01-06T23:59', '01-07T00:00', 1],
    ['StartTime=22:00:00 & EndTime=06:00:00', '01-06T23:59', '01-07T05:00', 0],
    [WEEK, '01-05T22:00', '01-10T20:00', 0],
    [WEEK, '01-10T20:00', '01-12T22:00', 1],
    ['NonStopSession=Y', '01-01T00:00', '12-31T00:00', 0],
  ])('%s from %s to %s: %i resets', (lines, from, to, resets) => {
    const { period } = schedule(lines);
    expect(period(at(to)) - period(at(from))).toBe(resets);
  });
});

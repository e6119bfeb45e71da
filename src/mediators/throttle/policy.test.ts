import { expect, test } from 'vitest';
import { Problems } from '../../diagnostics/problems.ts';
import { parseXmlSource } from '../../xml/reader.ts';
import { readPolicy } from './policy.ts';

const NAMESPACES =
  'xmlns:wsp="http://schemas.xmlsoap.org/ws/2004/09/policy" xmlns="http://www.wso2.org/products/wso2commons/throttle"';

function read(inner: string) {
  const problems = new Problems();
  const { root } = parseXmlSource(Buffer.from(`<wsp:Policy ${NAMESPACES}>\n${inner}</wsp:Policy>`), 'policy.xml');
  const policy = readPolicy(root, (text) => (text === '$SYSTEM:N' ? '7' : text), problems);
  return { ...policy, report: problems.all.map(({ line, severity, code }) => `${line} ${severity} ${code}`) };
}

const rate = (count: number | string) => `<MaximumCount>${count}</MaximumCount><UnitTime>1000</UnitTime>`;
const entry = (type: string, id: string, terms: string) =>
  `<wsp:Policy><ID type="${type}">${id}</ID>${terms}</wsp:Policy>`;

test.each([
  `<ThrottleAssertion><wsp:All><ID type="IP">other</ID>
    <wsp:ExactlyOne><wsp:All>${rate(7)}</wsp:All><IsAllow>true</IsAllow></wsp:ExactlyOne></wsp:All></ThrottleAssertion>`,
  `<MediatorThrottleAssertion>${entry('IP', 'other', `<wsp:Policy><Control><wsp:Policy>${rate(7)}</wsp:Policy></Control></wsp:Policy>`)}</MediatorThrottleAssertion>`,
  `${rate('$SYSTEM:N')}<ProhibitTimePeriod/>`,
])('every form gives the same rule (%#)', (inner) => {
  const { callers, report } = read(inner);
  expect([report, callers.find(undefined, '192.0.2.1')?.access]).toEqual([
    [],
    { maximum: 7, unitTime: 1000, prohibitTime: 0 },
  ]);
});

test('the most exact entry wins', () => {
  const ids = ['10.0.0.250 – 10.0.1.5', '10.0.0.*', '10.0.0.255', '2001:db8::/32', '2001:DB8:0::1', '172.16.0.0/12'];
  const domains = ['example.org', '*.example.org', 'A.example.org', 'example.net'];
  const entries = [...ids.map((id) => ['IP', id]), ...domains.map((id) => ['DOMAIN', id])];
  const { callers } = read(entries.map(([type, id], i) => entry(type, id, rate(i + 1))).join(''));
  const matched = (host?: string, address?: string) => entries[callers.find(host, address)?.access.maximum - 1]?.[1];
  const addresses = [
    '10.0.1.1',
    '10.0.0.9',
    '10.0.0.255',
    '2001:db8::2',
    '2001:db8::1',
    '172.31.9.9',
    '10.0.1.6',
    'nonsense',
  ];
  expect(addresses.map((address) => matched('unlisted.test', address))).toEqual([...ids, undefined, undefined]);
  const hosts = ['example.org', 'x.y.example.org', 'b.a.example.org', 'www.example.net', 'badexample.org'];
  expect(hosts.map((host) => matched(host))).toEqual([...domains, undefined]);
});

test.each([
  ['<ThrottleAssertion/>', '2 error missing'],
  [entry('HOST', 'a', '<Deny/>'), '2 error invalid-value'],
  [entry('IP', '', '<Deny/>'), '2 error missing'],
  [entry('IP', 'other', ''), '2 error missing'],
  [entry('IP', 'other', '<MaximumCount>1</MaximumCount><UnitTime>0</UnitTime>'), '2 error invalid-value'],
  [entry('IP', 'other', rate('ten')), '2 error invalid-value'],
  [entry('IP', '10.0.0.9 - 10.0.0.1', '<Deny/>'), '2 warning no-effect'],
  ['<MaximumConcurentAccess>1</MaximumConcurentAccess>', '2 error unknown-element'],
  ['', '1 warning no-effect'],
])('a faulty policy is reported with its place: %s', (inner, problem) => {
  expect(read(inner).report).toEqual([problem]);
});

import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { factory, serveMediators, transformed } from './support/transform.ts';

function operation(name, parameters = {}) {
  const children = Object.entries(parameters).map(([key, value]) => `<${key}>${value}</${key}>`);
  return `<${name}>${children.join('')}</${name}>`;
}

describe('utility', () => {
  test('results go to a variable, a property, or both', async () => {
    const mediators = [
      operation('utility.toUpperCase', { inputString: '{${payload.s}}', targetVariable: 'upper' }),
      operation('utility.length', { string: '{json-eval($.s)}', target: 'size' }),
      operation('utility.regexMatcher', { regex: '[a-z]{3}', inputString: 'abc' }),
      operation('utility.getRandomInt', { lowerBound: 4, upperBound: 5 }),
      operation('utility.getDate', { format: 'yyyy' }),
      operation('utility.randomUUID'),
      factory(
        'text',
        '${vars.upper} ${props.synapse.size} ${vars.match} ${props.synapse.random} ${vars.date} ${vars.uuid}',
      ),
    ];
    expect(await transformed(mediators.join(''), '{"s":"oak"}')).toMatch(/^OAK 3 true 4 20\d\d [0-9a-f-]{36}$/);
  });

  test('a signature covers the bytes that came, and needs a secret', async () => {
    const body = '{ "n": 1.0 }';
    const signature = createHmac('sha256', 'key').update(body).digest('hex');
    const signing = { payload: 'Body', secret: 'key', algorithm: 'HMACSHA256' };
    const mediators = [
      operation('utility.sign', signing),
      operation('utility.verify', { ...signing, signature }),
      operation('utility.verify', { ...signing, signature: '{$trp:None}', targetVariable: 'absent' }),
      factory('text', '${vars.sign} ${vars.verify} ${vars.absent}'),
    ];
    expect(await transformed(mediators.join(''), body)).toBe(`${signature} true false`);
    expect(await transformed(operation('utility.verify'), body)).toBe(
      'fault: <utility.verify> failed: <secret> is empty',
    );
  });
});

describe('CSV', () => {
  const TABLE = '\ufeffid;full name;n\r\n2;"Berg; Ida";\r\n1;Noor;5\r\n';
  const reading = { headerPresent: 'Present', valueSeparator: ';', skipHeader: true };
  const types = '[{"Column Name Or Index":"N","Is Column Name":"Yes","Data Type":"Integer"}]';

  test.each([
    [
      'csvToJson',
      { dataTypes: types, columnsToSkip: '1', rootJsonKey: 'r' },
      '{"r":[{"full name":"Berg; Ida","n":null},{"full name":"Noor","n":5}]}',
    ],
    [
      'csvToXml',
      { dataRowsToSkip: 1, tagNames: 'a,b', groupElementTag: 'g' },
      '<root><g><a>1</a><b>Noor</b><key-3>5</key-3></g></root>',
    ],
    [
      'csvToCsv',
      { orderByColumn: '"id"', columnsToSkip: '1:*,!("full name")', customHeader: 'who', customValueSeparator: ';' },
      'who\nNoor\n"Berg; Ida"\n',
    ],
    ['csvToCsv', { columnsToSkip: '"none"' }, 'fault: <CSV.csvToCsv> failed: there is no column "none"'],
  ])('%s with %j', async (name, parameters, expected) => {
    expect(
      await transformed(operation(`CSV.${name}`, { ...reading, ...parameters }), TABLE, { type: 'text/csv' }),
    ).toBe(expected);
  });

  test('files from spreadsheets are read, or refused with the cause', async () => {
    const send = await serveMediators(operation('CSV.csvToCsv'));
    const read = async (body, type = 'text/csv') => (await send(body, { type })).body;
    expect(await read(Buffer.from('\ufeffsep=;\r\nÅsa;1\r\n \r\n', 'utf16le'))).toBe('Åsa,1\n');
    expect(await read(Buffer.from('Åsa,1', 'latin1'), 'text/csv; charset=windows-1252')).toBe('Åsa,1\n');
    expect(await read(Buffer.from('Åsa,1', 'latin1'))).toContain('the CSV is not UTF-8');
    expect(await read('a;b\n1,5;2\n')).toContain('separated by semicolons');
  });

  test.each([
    [{ valueSeparator: 'TAB' }, 'a\tb\n1\t2', '[{"a":"1","b":"2"}]'],
    [{ valueSeparator: '\\t' }, 'a\tb\n1\t2', '[{"a":"1","b":"2"}]'],
    [{ valueSeparator: 'comma' }, 'a,b\n1,2', 'is not one character'],
    [{ valueSeparator: ',' }, 'a,a,a_1\n1,2,3', '[{"a":"1","a_2":"2","a_1":"3"}]'],
    [{ dataTypes: types }, 'a; n\nx; 1.0', '[{"a":"x"," n":1}]'],
    [{ dataTypes: types.replace('Integer', 'Number') }, 'n\n0x1F\n1e1', '[{"n":"0x1F"},{"n":10.0}]'],
  ])('csvToJson with %j reads %j', async (parameters, text, expected) => {
    const mediator = operation('CSV.csvToJson', { ...reading, ...parameters });
    expect(await transformed(mediator, text, { type: 'text/csv' })).toContain(expected);
  });

  test('jsonToCsv puts each value under its own key', async () => {
    expect(await transformed(operation('CSV.jsonToCsv'), '[{"a":"x\\"y","b":1.10},{"b":null,"c":true}]')).toBe(
      'a,b,c\n"x""y",1.10,\n,,true\n',
    );
  });

  test('a response variable leaves the payload alone', async () => {
    const mediators =
      operation('CSV.xmlToCsv', { responseVariable: 'v' }) + factory('text', '${vars.v.payload}${xpath("//b")}');
    expect(await transformed(mediators, '<t><r><a>1</a><b>2</b></r></t>')).toBe('a,b\n1,2\n2');
  });
});

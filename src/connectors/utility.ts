import { createHmac, timingSafeEqual } from 'node:crypto';
import type { MediatorSpec } from '../engine/define.ts';
import { parseChoice, parseInteger } from '../engine/spec/attributes.ts';
import { formatDate } from '../java/date-pattern.ts';
import { compileJavaRegex } from '../java/regex.ts';
import { PAYLOAD_NAMESPACE } from '../message/envelope.ts';
import type { Message } from '../message/message.ts';
import type { PropertyValue } from '../message/values.ts';
import { memoize } from '../platform/memoize.ts';
import { writeXml } from '../xml/writer.ts';
import { defineLocalOperation, type ParameterValues } from './operation.ts';

/** Version 1 of the connector stores in a property and version 2 in a variable; with neither named, both are set. */
function operation<K extends string>(
  name: string,
  summary: string,
  defaultTarget: string,
  parameters: Readonly<Record<K, string>>,
  compute: (values: ParameterValues<K>, message: Message) => PropertyValue,
): MediatorSpec {
  const targets = {
    target: 'The property for the result.',
    targetVariable: `The variable for the result. With neither, both are named \`${defaultTarget}\`.`,
  };
  return defineLocalOperation<K | keyof typeof targets>(
    `utility.${name}`,
    summary,
    { ...parameters, ...targets },
    (scope) => {
      if ('payload' in parameters) scope.readsPayload();
      return (values, message) => {
        const result = compute(values, message);
        const { target, targetVariable } = values;
        if (target || !targetVariable) message.properties.set(target?.trim() ?? defaultTarget, result);
        if (targetVariable || !target) message.variables.set(targetVariable?.trim() ?? defaultTarget, result);
      };
    },
  );
}

const textParameters = { inputString: 'The text.', string: 'The older name of `inputString`.' };

function onText(name: string, summary: string, target: string, compute: (text: string) => PropertyValue): MediatorSpec {
  return operation(name, summary, target, textParameters, (values) =>
    compute(values.inputString ?? values.string ?? ''),
  );
}

const signingParameters = {
  payload: '`Body` signs the payload; anything else, `customPayload`.',
  customPayload: 'The text to sign.',
  secret: 'The key.',
  algorithm: '`HMACSHA1` (the default), `HMACSHA256`, `HMACSHA384`, `HMACSHA512` or `HMACMD5`.',
};

function signatureOf(values: ParameterValues<keyof typeof signingParameters>, message: Message): string {
  const { payload, customPayload, secret, algorithm = 'HMACSHA1' } = values;
  if (secret === undefined) throw new Error('<secret> is empty');
  const hash = parseChoice(algorithm.trim(), ['HMACSHA1', 'HMACSHA256', 'HMACSHA384', 'HMACSHA512', 'HMACMD5']).slice(
    4,
  );
  const signsBody = payload === undefined ? customPayload === undefined : payload.trim().toLowerCase() === 'body';
  return createHmac(hash, secret)
    .update(signsBody ? bodyOf(message) : (customPayload ?? ''))
    .digest('hex');
}

/** The bytes that came, which are what a sender signed, unless the flow has edited them. */
function bodyOf(message: Message): Buffer | string {
  if (!message.payload.isEdited) return message.payload.bytes(message.readOptions);
  const { content } = message;
  return !content ? '' : content.is(PAYLOAD_NAMESPACE, 'text') ? content.text : writeXml(content);
}

const regexOf = memoize(compileJavaRegex);

export const utilityOperations: readonly MediatorSpec[] = [
  onText('length', 'Counts the characters of a text.', 'length', (text) => text.length),
  ...['toLowerCase', 'transformToLowerCase'].map((name) =>
    onText(name, 'Gives a text in lower case.', 'result', (text) => text.toLowerCase()),
  ),
  ...['toUpperCase', 'transformToUpperCase'].map((name) =>
    onText(name, 'Gives a text in upper case.', 'result', (text) => text.toUpperCase()),
  ),
  operation(
    'regexMatcher',
    'Tells whether a pattern matches the whole of a text.',
    'match',
    { regex: 'A Java regular expression.', ...textParameters },
    ({ regex = '', inputString, string }) => String(regexOf(regex).matches(inputString ?? string ?? '')),
  ),
  operation('randomUUID', 'Makes a UUID.', 'uuid', {}, (_, message) => message.clock.uuid()),
  operation(
    'getRandomInt',
    'Picks a whole number.',
    'random',
    { lowerBound: 'The least; 0 by default.', upperBound: 'One more than the greatest.' },
    ({ lowerBound = '0', upperBound = String(2 ** 31 - 1) }, message) => {
      const least = parseInteger(lowerBound.trim());
      return least + Math.floor(message.clock.random() * (parseInteger(upperBound.trim(), least + 1) - least));
    },
  ),
  operation(
    'getDate',
    'Gives the date and time.',
    'date',
    { format: 'A Java date pattern.' },
    ({ format = 'yyyy-MM-dd HH:mm:ss' }, message) => formatDate(message.clock.now(), format),
  ),
  operation(
    'sign',
    'Gives the HMAC of the payload or of a text, in hexadecimal.',
    'sign',
    signingParameters,
    signatureOf,
  ),
  operation(
    'verify',
    'Tells whether a signature is the HMAC of the payload or of a text.',
    'verify',
    { ...signingParameters, signature: 'The signature to check.' },
    (values, message) => {
      const [expected, given] = [Buffer.from(signatureOf(values, message)), Buffer.from(values.signature ?? '')];
      return expected.length === given.length && timingSafeEqual(expected, given);
    },
  ),
];

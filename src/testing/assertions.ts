import { errorText } from '../diagnostics/error-text.ts';
import type { Position } from '../diagnostics/problems.ts';
import { clipped } from '../diagnostics/wording.ts';
import { placeOf, type Source } from '../engine/spec/index.ts';
import { compileExpression } from '../expression/compile.ts';
import { PAYLOAD_NAMESPACE } from '../message/envelope.ts';
import type { Message } from '../message/message.ts';
import { getProperty } from '../message/scopes.ts';
import { valueText } from '../message/values.ts';
import type { Response } from '../replay/capture.ts';
import { bodyText, headerOf, plainBody } from '../replay/content.ts';
import { writeXml } from '../xml/writer.ts';
import { differences } from './bodies.ts';
import type { Assertion, TestCase } from './suite-shape.ts';

const SCOPES = { ctx: 'default', axis2: 'axis2', trp: 'transport' } as const;
const MOST_CHANGES = 10;
const LONGEST_VALUE = 400;

/** How a case ended. */
export interface Ending {
  readonly message: Message;
  /** What the client of an API or proxy got. */
  readonly response: Response | undefined;
}

export interface Failure {
  readonly at: Position;
  readonly text: string;
  readonly details: readonly string[];
}

export function failuresOf({ assertions }: TestCase, ending: Ending): Failure[] {
  const check = (assertion: Assertion, judge: (actual: string | undefined) => string[]): Failure[] => {
    let details: string[];
    try {
      details = judge(actualOf(assertion.actual, ending));
    } catch (error) {
      details = [`${assertion.actual.text.trim()} cannot be evaluated: ${errorText(error)}`];
    }
    const text = assertion.message ?? `${assertion.actual.text.trim()} is wrong`;
    return details.length > 0 ? [{ at: placeOf(assertion), text, details }] : [];
  };
  return [
    ...assertions.equals.flatMap((assertion) =>
      check(assertion, (actual) => inequalities(assertion.actual.text.trim(), assertion.expected ?? '', actual)),
    ),
    ...assertions.notNull.flatMap((assertion) =>
      check(assertion, (actual) => (actual === undefined ? [`${assertion.actual.text.trim()} is not set`] : [])),
    ),
  ];
}

function inequalities(what: string, expected: string, actual: string | undefined): string[] {
  // Upstream spells an unset value "null". A missing body is an empty one.
  if (actual === undefined && (expected === 'null' || (expected === '' && what === '$body'))) return [];
  if (actual === undefined) return [`${what}: expected ${shown(expected)}, but it is not set`];
  return differences(expected, actual)
    .slice(0, MOST_CHANGES)
    .map(
      ({ path, before, after }) => `${path === 'body' ? what : path}: expected ${shown(before)}, got ${shown(after)}`,
    );
}

function shown(value: string | undefined): string {
  return value ? clipped(value, LONGEST_VALUE) : 'nothing';
}

function actualOf(source: Source, { message, response }: Ending): string | undefined {
  const text = source.text.trim();
  if (text === '$body') return response ? responseText(response) : payloadText(message);
  if (text === '$statusCode') return response ? String(response.status) : propertyText(message, 'axis2', 'HTTP_SC');
  if (text === '$httpVersion') return response && 'HTTP/1.1';
  const [, scope, name] = /^\$(ctx|axis2|trp):([^\s/[\]=]+)$/.exec(text) ?? [];
  if (scope === 'trp' && response) return headerOf(response, name!.toLowerCase());
  if (scope) return propertyText(message, scope as keyof typeof SCOPES, name!);
  return compileExpression(text, source.namespaces).text(message);
}

function propertyText(message: Message, scope: keyof typeof SCOPES, name: string): string | undefined {
  const value = getProperty(message, SCOPES[scope], name);
  return value === undefined ? undefined : valueText(value);
}

function responseText(response: Response): string | undefined {
  return response.body?.length ? bodyText(response, plainBody(response) ?? response.body) : undefined;
}

function payloadText(message: Message): string | undefined {
  if (message.payload.isJson) return message.json && valueText(message.json);
  const { content } = message;
  if (!content) return undefined;
  return content.namespace === PAYLOAD_NAMESPACE ? content.text : writeXml(content);
}

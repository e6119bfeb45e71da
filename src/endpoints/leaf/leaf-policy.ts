import type { FlowMessage } from '../../engine/flow-message.ts';
import { bracedExpression, type Scope } from '../../engine/scope.ts';
import { placeOf } from '../../engine/spec/index.ts';
import { ErrorCode } from '../../message/fault.ts';
import { LONGEST_TIMER_MS } from '../../platform/pause.ts';
import { mediationSection } from '../../settings/sections/mediation.ts';
import { DEFAULT_SUSPENSION_MS, type HealthPolicy, listsCode } from './health.ts';
import type { LeafFields } from './leaf-shape.ts';

/** Reads the numbers of one settings element, which may be placeholders. */
function numbersOf<F extends object>(
  fields: F | undefined,
  scope: Scope,
): (name: keyof F & string) => number[] | undefined {
  return (name) => {
    const written = fields?.[name];
    if (!fields || typeof written !== 'string') return undefined;
    const at = placeOf(fields, name);
    const text = scope.resolve(written, at);
    const numbers = text
      ?.split(/[\s,]+/)
      .filter(Boolean)
      .map(Number);
    if (!numbers?.some(Number.isNaN) && (name.endsWith('Codes') || (numbers?.length ?? 1) === 1)) return numbers;
    return scope.error('invalid-value', `<${name}>: "${text}" is not a number`, undefined, at);
  };
}

export function healthPolicy(fields: LeafFields, scope: Scope): HealthPolicy {
  const mark = numbersOf(fields.markForSuspension, scope);
  const suspend = numbersOf(fields.suspendOnFailure, scope);
  const seconds = numbersOf(fields, scope)('suspendDurationOnFailure')?.[0];
  const maximum = suspend('maximumDuration')?.[0] ?? -1;
  return {
    toleratedCodes: mark('errorCodes') ?? [ErrorCode.timeout, ErrorCode.connectionClosed],
    suspendingCodes: suspend('errorCodes'),
    retries: mark('retriesBeforeSuspension')?.[0] ?? 0,
    retryDelay: mark('retryDelay')?.[0] ?? 0,
    initialDuration:
      suspend('initialDuration')?.[0] ?? (seconds === undefined ? DEFAULT_SUSPENSION_MS : seconds * 1000),
    progressionFactor: suspend('progressionFactor')?.[0] ?? 1,
    maximumDuration: maximum < 0 ? Number.MAX_SAFE_INTEGER : maximum,
  };
}

export function retryRule({ retryConfig }: LeafFields, scope: Scope): (code: number | string) => boolean {
  const codes = numbersOf(retryConfig, scope);
  const [disabled, enabled] = [codes('disabledErrorCodes'), codes('enabledErrorCodes')];
  if (disabled && enabled) {
    scope.error(
      'conflict',
      '<retryConfig> has both disabled and enabled codes',
      'Keep one list.',
      placeOf(retryConfig!),
    );
  }
  return (code) => (enabled ? listsCode(enabled, code) : !listsCode(disabled ?? [], code));
}

export function timeoutRule({ timeout }: LeafFields, scope: Scope): (message: FlowMessage) => number {
  const { globalTimeout } = scope.settings.section(mediationSection);
  const bounded = (duration: number): number => Math.min(duration > 0 ? duration : globalTimeout, LONGEST_TIMER_MS);
  const source = timeout?.duration;
  if (source && bracedExpression(source) !== undefined) {
    const text = scope.dynamicText(source);
    return (message) => bounded(Number(text(message)));
  }
  const text = source && scope.resolve(source.text.trim(), placeOf(source));
  if (source && Number.isNaN(Number(text ?? 0))) {
    scope.error('invalid-value', `<duration>: "${text}" is not a number of milliseconds`, undefined, placeOf(source));
  }
  const duration = bounded(Number(text));
  return () => duration;
}

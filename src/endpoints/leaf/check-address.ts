import type { Position } from '../../diagnostics/problems.ts';
import type { Scope } from '../../engine/scope.ts';
import { schemeOf } from '../../engine/transports.ts';

/** Reports at load an address that could never be sent to. */
export function checkAddress(address: string, scope: Scope, at: Position): void {
  const { transports } = scope.runtime;
  const scheme = schemeOf(address);
  if (scheme === undefined) {
    scope.warn(
      'invalid-value',
      `"${address}" is not an absolute address, so every send to it will fail`,
      'Start it with a scheme, such as http://.',
      at,
    );
    return;
  }
  const spec = transports.forScheme(scheme);
  if (!spec) {
    const known = scope.runtime.catalog.transports.flatMap(({ schemes }) => schemes).join(', ');
    scope.error('unsupported', `no transport sends to "${scheme}:" addresses`, `The schemes are ${known}.`, at);
    return;
  }
  const wayOut = spec.whyDisabled?.(scope.settings, 'sender', scheme);
  if (wayOut) scope.warn('unresolved', `the ${scheme} sender is switched off`, wayOut, at);
  scope.prepare(async () => (await transports.load(spec)).checkAddress?.(address, at, scope.problems));
}

import { errorText } from '../../diagnostics/error-text.ts';
import type { Ending } from '../../engine/observation.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { STOP } from '../../engine/step.ts';

/** The effect of `trace="enable"`: a line in the category `trace` as each mediator starts and ends. No payloads. */
export function logTraces({ log: root, observers, settings }: Runtime): void {
  const log = root.category('trace');
  observers.subjects.push((subject, message, { trace }) => {
    if (!trace || !log.isEnabled('info')) return undefined;
    const { file, line } = subject.at();
    const what = subject.isWhole ? `${subject.element} "${subject.artifact.name}"` : `<${subject.element}>`;
    const title = `${what} at ${settings.relativePath(file)}:${line}`;
    const start = performance.now();
    log.info(`Start ${title}`, message.logFields);
    return (ending) =>
      log.info(
        `End ${title} after ${(performance.now() - start).toFixed(1)} ms${verdictOf(ending)}`,
        message.logFields,
      );
  });
}

function verdictOf(ending: Ending): string {
  if ('error' in ending) return `, with a fault: ${errorText(ending.error)}`;
  return ending.result === STOP ? '; nothing follows it' : '';
}

import { errorText } from '../diagnostics/error-text.ts';
import { logProblem, Problems } from '../diagnostics/problems.ts';
import type { ReplayDataWriter } from '../engine/extensions/api.ts';
import { instantiate } from '../engine/extensions/classes.ts';
import type { Runtime } from '../engine/runtime.ts';
import { CAPTURE_SWITCH, captureSection, replaySection, WRITER_KEY } from '../settings/sections/replay.ts';
import type { Settings } from '../settings/settings.ts';
import type { Capturer } from './capture/capturer.ts';

// The daemon always loads this file, and the rest of the folder only when capture is on.

const WRITER = { noun: 'a ReplayDataWriter', methods: ['write(record)', 'close()'] };

function isAskedFor(settings: Settings): boolean {
  const { transactions, services } = settings.section(replaySection);
  return transactions || services.length > 0;
}

function isOn(settings: Settings): boolean {
  return settings.section(captureSection).enabled ?? isAskedFor(settings);
}

/** Reports what is wrong with the capture settings, and gives the user's writer if one is named. */
export async function checkCapture(
  { settings, catalog }: Runtime,
  problems: Problems,
): Promise<ReplayDataWriter | undefined> {
  const { redact } = settings.section(replaySection);
  const { writer: className } = settings.section(captureSection);
  if (!isOn(settings)) {
    const text = 'nothing is captured, as pass_through_transport_enableReplayTransaction is false';
    if (isAskedFor(settings)) problems.warn('no-effect', settings.positionOf(CAPTURE_SWITCH), text);
    return undefined;
  }
  try {
    new (await import('./selectors.ts')).Selectors(redact);
  } catch (error) {
    problems.error('invalid-value', settings.positionOf('replay.redact'), `replay.redact ${errorText(error)}`);
  }
  if (!className) return undefined;
  const at = settings.positionOf(WRITER_KEY);
  const writer = instantiate<ReplayDataWriter>(catalog.classes, { className, role: WRITER, at }, problems);
  if (!writer || (typeof writer.write === 'function' && typeof writer.close === 'function')) return writer;
  problems.error('invalid-value', at, `${className} is not ${WRITER.noun}`, 'It needs both write(record) and close().');
  return undefined;
}

/** Undefined when capture is off. A mistake in its settings is logged and keeps it off; it never stops the traffic. */
export async function startCapture(runtime: Runtime): Promise<Capturer | undefined> {
  const log = runtime.log.category('replay');
  const problems = new Problems();
  const writer = await checkCapture(runtime, problems);
  for (const problem of problems.all) logProblem(log, problem);
  if (problems.errorCount > 0) log.error('Nothing is captured');
  if (problems.errorCount > 0 || !isOn(runtime.settings)) return undefined;
  return new (await import('./capture/capturer.ts')).Capturer(runtime, writer);
}

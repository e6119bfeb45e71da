import type { Difference, Verification } from '../../api.ts';
import { type Child, h } from '../dom.ts';
import { codeLine } from './code.ts';
import { notice } from './widgets.ts';

export function verificationNotice({ same, different, skipped, remarks }: Verification): HTMLElement {
  const totals = `${same} same, ${different} different${skipped ? `, ${skipped} skipped` : ''}.`;
  const tone = different > 0 ? 'bad' : same > 0 ? 'good' : 'warn';
  return notice(tone, h('strong', '', totals), ' ', remarks || 'Run offline through today’s artifacts.');
}

export function differencesView(changes: readonly Difference[]): Child {
  const blocks = changes.map(({ kind, to, path, before, after }) => [
    codeLine('', kind.endsWith('-call') ? `${kind.replace('-', ' ')}: ${to}` : `to ${to} · ${path}`, 'gap'),
    before !== undefined && codeLine('−', before, 'removed'),
    after !== undefined && codeLine('+', after, 'added'),
  ]);
  return h('div', 'code', blocks);
}

import { diffArrays } from 'diff';
import type { Body } from '../../api.ts';
import { type Child, h } from '../dom.ts';
import { languageOf, layOut } from '../layout.ts';

const SYNTAX = {
  xml: /(?<comment><!--.*?(?:-->|$))|(?<tag><[/?]?[\w:.-]+|[/?]?>)|(?<key>(?<=\s)[\w:.-]+(?==["']))|(?<string>(?<==)(?:"[^"<]*"|'[^'<]*'))/gs,
  json: /(?<key>"(?:[^"\\]|\\.)*"(?=:))|(?<string>"(?:[^"\\]|\\.)*"?)|(?<tag>-?\d[\d.eE+-]*|true|false|null)/g,
};
const MAX_COLOURED = 200_000;
const CONTEXT_LINES = 3;

export function coloured(text: string, language: keyof typeof SYNTAX | undefined): Child {
  if (!language || text.length > MAX_COLOURED) return text;
  const pieces: Child[] = [];
  let from = 0;
  for (const { 0: token, index, groups } of text.matchAll(SYNTAX[language])) {
    const [role] = Object.entries(groups!).find(([, value]) => value !== undefined)!;
    pieces.push(text.slice(from, index), h('span', `syntax-${role}`, token));
    from = index + token.length;
  }
  return [pieces, text.slice(from)];
}

export function codeLine(mark: string | number, content: Child, tone = ''): HTMLElement {
  return h('div', `line ${tone}`, h('span', 'mark', mark), h('span', 'text', content));
}

export function bodyView({ text, note }: Body): Child {
  return [
    text !== '' && h('pre', { class: 'code padded', tabindex: 0 }, coloured(layOut(text), languageOf(text))),
    (note !== undefined || text === '') && h('p', 'quiet', note ?? 'No payload.'),
  ];
}

export function bodyDiff(before: Body, after: Body): Child {
  const [old, now] = [before, after].map(({ text }) => (text ? layOut(text).split('\n') : [])) as [string[], string[]];
  // A JSON member has not changed because another now follows it.
  const bare = (line: string): string => (languageOf(after.text) === 'json' ? line.replace(/,$/, '') : line);
  const comparator = (a: string, b: string): boolean => bare(a) === bare(b);
  const runs = diffArrays(old, now, { comparator, maxEditLength: 1000 }) ?? [
    { value: old, removed: true, added: false },
    { value: now, removed: false, added: true },
  ];
  const lines = runs.map(({ value, added, removed }) => {
    const language = languageOf((removed ? before : after).text);
    const [mark, tone] = added ? ['+', 'added'] : removed ? ['−', 'removed'] : ['', ''];
    const draw = (texts: string[]): Child => texts.map((text) => codeLine(mark, coloured(text, language), tone));
    const hidden = value.length - 2 * CONTEXT_LINES;
    if (added || removed || hidden < 2) return draw(value);
    const gap = codeLine('⋯', `${hidden} unchanged lines`, 'gap');
    return [draw(value.slice(0, CONTEXT_LINES)), gap, draw(value.slice(-CONTEXT_LINES))];
  });
  return [
    old.length + now.length > 0 && h('div', { class: 'code', tabindex: 0 }, lines),
    before.note && h('p', 'quiet', `Before: ${before.note}`),
    after.note && h('p', 'quiet', `After: ${after.note}`),
  ];
}

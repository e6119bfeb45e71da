import { escapeText } from '../../xml/escape.ts';
import type { Finding, Verdict } from './difference.ts';
import { type Group, headlineOf, remarksOf, type Summary } from './summary.ts';

const STYLE = `
:root { color-scheme: light dark; --line: #8884; --bad: #d1242f; --good: #1a7f37; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.1rem; margin-top: 2.5rem; }
table { border-collapse: collapse; width: 100%; margin: .5rem 0 1rem; }
th, td { text-align: left; vertical-align: top; padding: .3rem .6rem; border-bottom: 1px solid var(--line); }
code, del, ins, summary { font: 13px ui-monospace, monospace; overflow-wrap: anywhere; }
del, ins { text-decoration: none; white-space: pre-wrap; padding: .1rem .2rem; border-radius: 3px; }
del { background: #d1242f26; } ins { background: #1a7f3726; }
summary { cursor: pointer; padding: .2rem 0; }
.count { text-align: right; font-variant-numeric: tabular-nums; } .bad { color: var(--bad); } .good { color: var(--good); }`;

/** One page with no script and no outside reference. */
export function htmlReport(summary: Summary): string {
  const { groups } = summary;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width">
<title>myelin verify</title>
<style>${STYLE}</style>
</head>
<body>
<h1 class="${summary.different > 0 ? 'bad' : 'good'}">${escapeText(headlineOf(summary))}</h1>
${remarksOf(summary)
  .map((remark) => `<p>${escapeText(remark)}</p>`)
  .join('\n')}
<table>
<tr><th>Service</th><th>Path</th><th class="count">Same</th><th class="count">Different</th><th class="count">Skipped</th></tr>
${groups.map(overviewRow).join('\n')}
</table>
${groups.map((group, index) => (group.different > 0 ? section(group, index) : '')).join('')}</body>
</html>
`;
}

function tag(name: string, text: string | undefined): string {
  return text === undefined ? '' : `<${name}>${escapeText(text)}</${name}>`;
}

function overviewRow({ service, route, same, different, skipped }: Group, index: number): string {
  const link = different > 0 ? `<a class="bad" href="#group-${index}">${different}</a>` : '0';
  const counts = [same, link, skipped].map((count) => `<td class="count">${count}</td>`).join('');
  return `<tr>${tag('td', service)}<td>${tag('code', route)}</td>${counts}</tr>`;
}

function section({ service, route, patterns, examples, different }: Group, index: number): string {
  const rows = [...patterns.values()].map(
    ({ count, example }) => `<tr><td class="count">${count}</td>${cells(example)}</tr>`,
  );
  const more = different - examples.length;
  return `<h2 id="group-${index}">${escapeText(`${service} ${route}`)}</h2>
<table>
<tr><th class="count">Transactions</th><th>Seen by</th><th>Where</th><th>Captured</th><th>Today</th></tr>
${rows.join('\n')}
</table>
${examples.map(details).join('\n')}
${more > 0 ? `<p>And ${more} more; <code>--json</code> lists all.</p>` : ''}
`;
}

function details({ id, time, url, changes }: Verdict): string {
  const rows = changes.map((change) => `<tr>${cells(change)}</tr>`).join('');
  return `<details>${tag('summary', `${id} ${time} ${url}`)}<table>${rows}</table></details>`;
}

function cells({ kind, to, path, before, after }: Finding): string {
  const where = kind.endsWith('-call') ? kind.replace('-', ' ') : path;
  return [tag('code', to), tag('code', where), tag('del', before), tag('ins', after)]
    .map((cell) => `<td>${cell}</td>`)
    .join('');
}

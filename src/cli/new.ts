import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type NewFiles, newProxy, PROXY_TYPES } from '../artifacts/proxy/templates.ts';
import { didYouMean } from '../diagnostics/suggest.ts';
import { type Command, parseArguments, UsageError } from './command.ts';
import { newApi } from './new-api.ts';

const OPTIONS = {
  home: { type: 'string', default: '.' },
  type: { type: 'string' },
  url: { type: 'string' },
  wsdl: { type: 'string' },
  openapi: { type: 'string' },
} as const;

export const command: Command = {
  help: `Usage: myelin new proxy NAME [--type TYPE] [--url URL] [--wsdl URL] [--home DIR]
       myelin new api NAME [--openapi FILE] [--url URL] [--home DIR]

Writes a new artifact into the home's repository/. It never replaces a file.

  --type TYPE     ${PROXY_TYPES.join(', ')} (default: the first)
  --url URL       the back end
  --wsdl URL      a WSDL to publish, as an HTTP URL or a path from the home; wsdl-based takes its back end from it too
  --openapi FILE  an OpenAPI or Swagger document, in JSON or YAML: each operation becomes a resource
  --home DIR      the home folder (default: the current one)`,

  async run(args) {
    const { values, positionals } = parseArguments(args, OPTIONS, 2);
    const [kind, name] = positionals;
    if (kind !== 'proxy' && kind !== 'api') throw new UsageError('Say what to write: proxy or api');
    if (!name || !/^[A-Za-z_][\w.-]*$/.test(name))
      throw new UsageError('NAME starts with a letter, and goes on with letters, digits, ".", "-" and "_"');
    const foreign = (kind === 'api' ? (['type', 'wsdl'] as const) : (['openapi'] as const)).find((key) => values[key]);
    if (foreign) throw new UsageError(`--${foreign} does not apply to \`new ${kind}\``);
    if (values.url !== undefined && !URL.canParse(values.url)) throw new UsageError(`--url ${values.url} is not a URL`);
    const type = proxyType(values.type);
    if (type === 'wsdl-based' && values.url)
      throw new UsageError('A wsdl-based proxy takes its back end from --wsdl, and not from --url');
    const files = kind === 'api' ? await newApi(name, values) : newProxy(name, type, values);
    write(files, join(values.home, 'repository'));
    return 0;
  },
};

function proxyType(written: string = PROXY_TYPES[0]): (typeof PROXY_TYPES)[number] {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]|based$/g, '');
  const type = PROXY_TYPES.find((known) => plain(known) === plain(written));
  if (type) return type;
  const hint = didYouMean(written, PROXY_TYPES) ?? `The types are ${PROXY_TYPES.join(', ')}`;
  throw new UsageError(`There is no proxy type "${written}". ${hint}`);
}

function write({ files, advice }: NewFiles, repository: string): void {
  const entries = Object.entries(files).map(([path, text]) => [join(repository, path), text] as const);
  const taken = entries.find(([path]) => existsSync(path));
  if (taken) throw new Error(`${taken[0]} exists already; choose another name, or remove it`);
  for (const [path, text] of entries) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
    console.log(`Wrote ${path}`);
  }
  for (const line of advice) console.log(line);
}

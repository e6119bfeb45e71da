import { artifactText, newProxy, PROXY_TYPES } from '../../artifacts/proxy/templates.ts';
import { parseXml } from '../../xml/reader.ts';
import { writeXml } from '../../xml/writer.ts';
import type { ProxyTemplate } from './api.ts';

type ProxyType = (typeof PROXY_TYPES)[number];

const NAME = { name: 'name', label: 'Name', example: 'Orders' };
const BACK_END = { name: 'url', label: 'Back-end address', example: 'http://localhost:9000/orders' };
const WSDL = { name: 'wsdl', label: 'WSDL address', example: 'http://localhost:9000/orders?wsdl' };

/** `path` picks the icons. */
const CARDS: Record<ProxyType, [title: string, summary: string, path: string]> = {
  'pass-through': ['Pass-through', 'Forwards each request and its reply untouched.', 'send respond'],
  secure: ['Secure', 'Asks for a WS-Security user name and password, over HTTPS.', 'validate send respond'],
  'wsdl-based': ['WSDL-based', "Takes its endpoint from a service's WSDL, and publishes that.", 'wsdl send respond'],
  logging: ['Logging', 'Logs each request and each reply on the way.', 'log send log respond'],
  transformer: [
    'Transformer',
    'Applies a stylesheet to each request, and one to each reply.',
    'xslt send xslt respond',
  ],
  custom: ['Custom', 'A call and a fault sequence for you to build on.', 'property filter call respond'],
};

export const TEMPLATES: readonly (ProxyTemplate & { readonly type: ProxyType })[] = PROXY_TYPES.map((type) => {
  const [title, summary, path] = CARDS[type];
  return { type, title, summary, path: path.split(' '), fields: [NAME, type === 'wsdl-based' ? WSDL : BACK_END] };
});

/** What `myelin new proxy` writes, as one file, so that a proxy and its policy or stylesheets are saved together. */
export function templateText(name: string, type: ProxyType, address: string): string {
  const { files, advice } = newProxy(name, type, type === 'wsdl-based' ? { wsdl: address } : { url: address });
  const texts = Object.values(files).reverse();
  const roots = texts.map((text) => writeXml(parseXml(text).root));
  const text = texts.length === 1 ? texts[0]! : artifactText('definitions', '', roots.join(''));
  return text.replace('\n', () => `\n${advice.map((line) => `<!-- ${line} -->\n`).join('')}`);
}

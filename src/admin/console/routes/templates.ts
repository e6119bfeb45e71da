import { existsSync } from 'node:fs';
import { type Call, Refusal, type Route } from '../../api/route.ts';
import { Repository } from '../../repository.ts';
import type { Draft } from '../api.ts';
import { TEMPLATES, templateText } from '../templates.ts';

async function fill(call: Call): Promise<Draft> {
  const body = await call.json();
  const template = TEMPLATES.find(({ type }) => type === body.required('type'));
  if (!template) throw new Refusal(400, `"type" is one of ${TEMPLATES.map(({ type }) => type).join(', ')}`);
  const name = body.required('name');
  if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,49}$/u.test(name))
    throw new Refusal(400, 'The name may have up to 50 letters, digits, dots, dashes and underscores');
  const repository = Repository.of(call.admin);
  const folder = `${repository.root}/proxy-services`;
  const path = `${existsSync(folder) ? folder : repository.root}/${name}.xml`;
  if (existsSync(path)) throw new Refusal(409, `${repository.shown(path)} already exists; choose another name`);
  const address = body.required(template.fields.at(-1)!.name).trim();
  return { path: repository.shown(path), text: templateText(name, template.type, address) };
}

export const templateRoutes: readonly Route[] = [
  { method: 'GET', path: '/templates', handle: () => TEMPLATES },
  { method: 'POST', path: '/templates/fill', access: 'any user', handle: fill },
];

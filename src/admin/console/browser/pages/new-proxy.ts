import type { Draft, ProxyTemplate } from '../../api.ts';
import { get, post } from '../client.ts';
import { type Child, fill, h } from '../dom.ts';
import { drafts } from '../drafts.ts';
import { link } from '../page.ts';
import { mediatorIcon } from '../parts/icons.ts';
import { heading } from '../parts/widgets.ts';

export async function newProxyPage(): Promise<Child> {
  const templates = await get<ProxyTemplate[]>('templates');
  const fields = h('div', 'fields');
  const failure = h('p', { class: 'text-bad', role: 'alert' });
  // Kept by name, so that what was typed stays when another template is picked.
  const inputs = new Map<string, HTMLInputElement>();
  const choose = (template: ProxyTemplate): void => {
    const labels = template.fields.map(({ name, label, example }) => {
      if (!inputs.has(name)) inputs.set(name, h('input', { name, placeholder: example, required: true }));
      return h('label', '', label, inputs.get(name));
    });
    fill(fields, labels);
  };
  const choices = templates.map((template, index) => {
    const { type, title, summary, path } = template;
    const onchange = (): void => choose(template);
    const radio = h('input', { type: 'radio', name: 'type', value: type, checked: index === 0, onchange });
    const way = h('span', { class: 'way', 'aria-hidden': 'true' }, path.map(mediatorIcon));
    return h('label', 'card choice', radio, way, h('strong', '', title), h('small', '', summary));
  });
  const onsubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    try {
      const { path, text } = await post<Draft>('templates/fill', Object.fromEntries(new FormData(form)));
      drafts.set(path, { content: text, version: '' });
      location.hash = link('editor', { file: path });
    } catch (error) {
      failure.textContent = (error as Error).message;
    }
  };
  const form = h(
    'form',
    { class: 'stack', onsubmit },
    h('div', { class: 'choices', role: 'radiogroup', 'aria-label': 'Template' }, choices),
    h('div', 'card form', fields, failure, h('div', '', h('button', 'button primary', 'Open in the editor'))),
  );
  choose(templates[0]!);
  return [heading('New proxy', 'Pick a template. Nothing is deployed until you save it in the editor.'), form];
}

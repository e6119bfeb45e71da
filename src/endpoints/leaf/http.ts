import { attr, child, placeOf } from '../../engine/spec/index.ts';
import { Fault } from '../../message/fault.ts';
import { defineEndpointKind } from '../base.ts';
import { authenticationShape, compileAuthentication } from './authentication.ts';
import { LeafEndpoint } from './leaf.ts';
import { leafShape } from './leaf-shape.ts';
import { compileUriTemplate, isTemplateVariable, templateVariables } from './uri-template.ts';

export const http = defineEndpointKind({
  element: 'http',
  summary: 'A URL made from an RFC 6570 template for each message.',
  shape: {
    uriTemplate: attr.name('Its variables are the properties `uri.var.*` and `query.param.*`.').named('uri-template'),
    method: attr.choice(
      ['GET', 'POST', 'PUT', 'DELETE', 'HEAD', 'PATCH', 'OPTIONS'],
      "Without it, the request's method is used, and its remaining path and query are appended.",
    ),
    ...leafShape,
    authentication: child.element(authenticationShape, 'Credentials for the back end.'),
  },
  compile(fields, scope, { name }) {
    const { method } = fields;
    const at = placeOf(fields, 'uriTemplate');
    if (fields.uriTemplate === undefined)
      scope.warn('missing', '<http> has no "uri-template", so every send to it will fail');
    const template = fields.uriTemplate && scope.resolve(fields.uriTemplate, at);
    for (const variable of templateVariables(template ?? '').filter((variable) => !isTemplateVariable(variable))) {
      scope.warn('no-effect', `{${variable}} always expands to nothing`, `Write {uri.var.${variable}}.`, at);
    }
    const address = (template && scope.attempt(() => compileUriTemplate(template), 'invalid-value', at)) || noTemplate;
    const authenticate = fields.authentication && compileAuthentication(fields.authentication, scope);
    const target = { address, method, takesPostfix: method === undefined, authenticate };
    return new LeafEndpoint('http', name, fields, target, scope);
  },
});

function noTemplate(): never {
  throw new Fault('The HTTP endpoint has no uri-template');
}

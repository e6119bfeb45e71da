import { defineMediator, type MediatorSpec } from '../../engine/define.ts';
import type { Mediator } from '../../engine/extensions/api.ts';
import { MEDIATOR, manage, mediatorStep } from '../../engine/extensions/instances.ts';
import { attr, placeOf, SYNAPSE_NAMESPACE } from '../../engine/spec/index.ts';
import { doNothing } from '../../engine/step.ts';
import { Fault } from '../../message/fault.ts';
import { Beans } from './beans.ts';

function springIn(namespace: string): MediatorSpec {
  return defineMediator({
    element: 'spring',
    namespace,
    summary: 'Runs a mediator that Spring bean definitions build from the classes in `lib/`.',
    shape: {
      bean: attr.name('The bean to run.').required(),
      key: attr.name('The local entry or registry resource that holds the definitions.').required(),
    },
    compile(fields, scope) {
      const { bean, key } = fields;
      const resource = scope.resource(key);
      if (!resource) {
        scope.refersTo(undefined, key, placeOf(fields, 'key'));
        return () => {
          throw new Fault(`Cannot reference application context with key : ${key}`);
        };
      }
      if (!resource.looksLikeXml) throw new Error(`"${key}" holds no XML, so it has no bean definitions`);
      const before = scope.problems.errorCount;
      const beans = new Beans(resource.xml, scope);
      const mediator = beans.named(bean, MEDIATOR) as Mediator | undefined;
      if (!mediator || scope.problems.errorCount > before) return doNothing;
      manage(`The bean "${bean}"`, beans, scope);
      return mediatorStep(bean, mediator);
    },
  });
}

/** Apache Synapse has it in a namespace of its own. */
export const springMediators: readonly MediatorSpec[] = [SYNAPSE_NAMESPACE, `${SYNAPSE_NAMESPACE}/spring`].map(
  springIn,
);

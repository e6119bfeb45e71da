import type { MediatorSpec } from '../engine/define.ts';
import { cache } from './cache/cache.ts';
import { dblookup, dbreport } from './database/statements.ts';
import { transaction } from './database/transaction.ts';
import { enrich } from './enrich/enrich.ts';
import { classMediator } from './extensions/class.ts';
import { springMediators } from './extensions/spring.ts';
import { callTemplate } from './flow/call-template.ts';
import { inMediator, outMediator } from './flow/direction.ts';
import { drop } from './flow/drop.ts';
import { filter } from './flow/filter.ts';
import { loopback } from './flow/loopback.ts';
import { sequence } from './flow/sequence.ts';
import { switchMediator } from './flow/switch.ts';
import { throwError } from './flow/throw-error.ts';
import { log } from './logging/log.ts';
import { aggregate } from './patterns/aggregate.ts';
import { clone } from './patterns/clone.ts';
import { foreach } from './patterns/foreach.ts';
import { iterate } from './patterns/iterate.ts';
import { scatterGather } from './patterns/scatter-gather.ts';
import { header } from './properties/header.ts';
import { property } from './properties/property.ts';
import { propertyGroup } from './properties/property-group.ts';
import { variable } from './properties/variable.ts';
import { rewrite } from './rewrite/rewrite.ts';
import { conditionalRouter, router } from './rewrite/routers.ts';
import { script } from './script/script.ts';
import { call } from './sending/call.ts';
import { callout } from './sending/callout.ts';
import { respond } from './sending/respond.ts';
import { rmSequence } from './sending/rm-sequence.ts';
import { sendMediator } from './sending/send.ts';
import { store } from './sending/store.ts';
import { throttle } from './throttle/throttle.ts';
import { dataMapper } from './transform/data-mapper/mediator.ts';
import { jsonTransform } from './transform/json-transform.ts';
import { makefault } from './transform/makefault.ts';
import { payloadFactory } from './transform/payload-factory/mediator.ts';
import { xquery } from './transform/xquery/xquery.ts';
import { fastXslt } from './transform/xslt/fast-xslt.ts';
import { xslt } from './transform/xslt/xslt.ts';
import { validate } from './validate/validate.ts';

/** One line a mediator. */
export const mediators: readonly MediatorSpec[] = [
  aggregate,
  cache,
  call,
  callout,
  callTemplate,
  classMediator,
  clone,
  conditionalRouter,
  dataMapper,
  dblookup,
  dbreport,
  drop,
  enrich,
  fastXslt,
  filter,
  foreach,
  header,
  inMediator,
  iterate,
  jsonTransform,
  log,
  loopback,
  makefault,
  outMediator,
  payloadFactory,
  property,
  propertyGroup,
  respond,
  rmSequence,
  rewrite,
  router,
  scatterGather,
  script,
  sendMediator,
  sequence,
  ...springMediators,
  store,
  switchMediator,
  throttle,
  throwError,
  transaction,
  validate,
  variable,
  xquery,
  xslt,
];

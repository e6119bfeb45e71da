import { allDatasources, DATASOURCES, type Datasource } from '../../database/datasources.ts';
import { type Call, listOf, Refusal, type Route, searched } from '../api/route.ts';
import { isSecretName, MASK, maskText } from '../masking.ts';
import { allOf, xmlOf } from './listing.ts';

/** A list, or the detail of the one that the query names. */
function listOrOne<T extends { name: string }>(
  call: Call,
  selector: string,
  all: readonly T[],
  view: { item(one: T): object; detail?(one: T): object },
): unknown {
  const name = call.query.get(selector);
  if (name === null) return listOf(searched(call, all, (one) => one.name).map(view.item));
  const found = all.find((one) => one.name === name);
  if (!found) throw new Refusal(404, `Specified resource ('${name}') not found`);
  return { ...view.item(found), ...view.detail?.(found) };
}

function connectors(call: Call): unknown {
  const operations = [...call.admin.runtime.catalog.mediators.keys()].filter((element) => /^\w+\./.test(element));
  const all = [...new Set(operations.map((element) => element.split('.')[0]!))].map((name) => ({
    name,
    package: 'org.wso2.carbon.connector',
    description: `Operations: ${operations.filter((element) => element.startsWith(`${name}.`)).join(', ')}`,
    status: 'enabled',
  }));
  return listOrOne(call, 'connectorName', all, { item: (connector) => connector });
}

function datasourceDetail({ name, request }: Datasource, call: Call): object {
  const artifact = allOf(call, DATASOURCES).find((one) => one.name === name);
  const options = request?.options ?? [];
  return {
    description: (artifact?.definition.fields as { descriptionText?: string } | undefined)?.descriptionText ?? '',
    driverClass: options.find(({ name }) => /^driver(?:ClassName)?$/i.test(name))?.value ?? '',
    url: maskText(request?.url ?? ''),
    userName: request?.user ?? '',
    configurationParameters: Object.fromEntries(
      options.map(({ name, value }) => [name, isSecretName(name) ? MASK : maskText(value)]),
    ),
    configuration: artifact ? xmlOf(artifact, call) : '',
  };
}

function datasources(call: Call): unknown {
  return listOrOne(call, 'name', allDatasources(call.admin.runtime.configuration), {
    item: ({ name }) => ({ name, type: 'RDBMS' }),
    detail: (datasource) => datasourceDetail(datasource, call),
  });
}

export const resourceRoutes: readonly Route[] = [
  { method: 'GET', path: '/management/connectors', handle: connectors },
  { method: 'GET', path: '/management/data-sources', handle: datasources },
  // A data service is never deployed, but scripts that walk every list still ask.
  {
    method: 'GET',
    path: '/management/data-services',
    handle: (call) => listOrOne(call, 'dataServiceName', [], { item: () => ({}) }),
  },
];

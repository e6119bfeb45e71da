import type { Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { customTransports, type Side } from '../../settings/sections/custom-transport.ts';
import { smsSection } from '../../settings/sections/messaging.ts';
import { parsePeerPort } from '../common/ports.ts';
import { readSettingParameters } from '../common/setting-parameters.ts';

/** An SMS centre and our login at it. */
export interface Centre {
  readonly label: string;
  readonly host: string;
  readonly port: number;
  readonly usesTls: boolean;
  readonly systemId: string;
  readonly systemType: string;
  readonly password: string;
  readonly phoneNumber: string;
}

const CLASSES = { smsImplClass: /\.SMPPImplManager$/, builderClass: /\.Default\w+$/, formatterClass: /\.Default\w+$/ };
const NAMES = ['host', 'port', 'tls', 'systemId', 'systemType', 'password', 'phoneNumber', ...Object.keys(CLASSES)];

/** Throws an error of one line when its settings are wrong. */
export function centreOf(side: Side, { settings, log }: Runtime): Centre {
  const textsOf = (one: Side): [string, string][] => [
    ...settings.section(smsSection)[`${one}Parameters`],
    ...(customTransports(settings, one, 'sms')[0] ?? []),
  ];
  const texts = textsOf(side).length > 0 ? textsOf(side) : textsOf('listener');
  return readSettingParameters(texts, settings.positionOf(`custom_transport.${side}`), log, readCentre);
}

function readCentre(parameters: Parameters, problems: Problems): Centre {
  parameters.warnOfUnknown('', NAMES);
  for (const [name, usual] of Object.entries(CLASSES)) {
    const className = parameters.text(name);
    if (className === undefined || usual.test(className)) continue;
    problems.error('java-class', parameters.at, `${className} is not available`, `Remove ${name}: SMS goes by SMPP.`);
  }
  const host = parameters.text('host') ?? '127.0.0.1';
  const port = parameters.parse('port', parsePeerPort) ?? 2775;
  return {
    label: `the SMS centre at ${host}:${port}`,
    host,
    port,
    usesTls: parameters.boolean('tls') ?? false,
    systemId: parameters.required('systemId', 'The SMS transport logs in with it.') ?? '',
    systemType: parameters.text('systemType') ?? 'cp',
    password: parameters.text('password') ?? '',
    phoneNumber: parameters.text('phoneNumber') ?? '',
  };
}

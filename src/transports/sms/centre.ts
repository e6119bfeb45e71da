import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { Parameters } from '../../engine/parameters.ts';
import { customTransportSection, customTransports, type Side } from '../../settings/sections/custom-transport.ts';
import { smsSection } from '../../settings/sections/messaging.ts';
import type { Settings } from '../../settings/settings.ts';
import { parsePeerPort } from '../common/ports.ts';
import { settingParameters } from '../common/setting-parameters.ts';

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

/** A sender with no parameters has the listener's. */
export function centreOf(side: Side, settings: Settings, problems: Problems): Centre {
  const textsOf = (one: Side): [string, string][] => [
    ...settings.section(smsSection)[`${one}Parameters`],
    ...(customTransports(settings, one, 'sms')[0] ?? []),
  ];
  const own = textsOf(side).length > 0 ? side : 'listener';
  return readCentre(settingParameters(textsOf(own), placeOf(own, settings), problems), problems);
}

function placeOf(side: Side, settings: Settings): Position {
  const row = settings.section(customTransportSection)[side].find(({ protocol }) => protocol === 'sms');
  return row?.at ?? settings.positionOf(`transport.sms.${side}.enable`);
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

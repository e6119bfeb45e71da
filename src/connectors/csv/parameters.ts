import type { ParameterValues } from '../operation.ts';

const reading = {
  headerPresent: '`Present` or `Absent` (the default): whether the first row names the columns.',
  valueSeparator: 'One character, `tab` or `space`; a comma by default.',
  skipHeader: '`true` leaves the header out of the result.',
  dataRowsToSkip: 'How many of the first records to leave out.',
  columnsToSkip: 'Columns by number or quoted name, such as `1,"id",4:*,!6`.',
};

const writing = {
  customHeader: 'The header to write, separated by commas.',
  customValueSeparator: 'The separator to write; a comma by default.',
  suppressEscaping: '`true` never quotes a value.',
};

export const resultParameters = {
  responseVariable: 'A variable whose `payload` gets the result, in place of the message.',
  overwriteBody: '`true` replaces the payload even when `responseVariable` is set.',
};

export const csvParameters = {
  csvToCsv: {
    ...reading,
    orderByColumn: 'The number or quoted name of the column to sort by, as text.',
    columnOrdering: '`Ascending` (the default) or `Descending`.',
    ...writing,
  },
  csvToJson: {
    ...reading,
    csvEmptyValues: '`Null` (the default) or `Empty`: what a blank value becomes.',
    jsonKeys: 'The keys, separated by commas; the header by default.',
    dataTypes: 'A JSON list of `Column Name Or Index`, `Is Column Name` and `Data Type`.',
    rootJsonKey: 'A key to put the array under.',
  },
  csvToXml: {
    ...reading,
    tagNames: 'The names of the elements, separated by commas; the header by default.',
    rootElementTag: 'The name of the root; `root` by default.',
    rootElementNamespace: 'Its prefix.',
    rootElementNamespaceURI: 'Its namespace.',
    groupElementTag: "The name of each record's element; `group` by default.",
    groupElementNamespace: 'Its prefix.',
    groupElementNamespaceURI: 'Its namespace.',
  },
  jsonToCsv: writing,
  xmlToCsv: writing,
};

export type CsvOperation = keyof typeof csvParameters;
export type CsvValues = ParameterValues<
  | keyof (typeof csvParameters)['csvToCsv']
  | keyof (typeof csvParameters)['csvToJson']
  | keyof (typeof csvParameters)['csvToXml']
>;

export const isOn = (value: string | undefined): boolean => value?.trim().toLowerCase() === 'true';

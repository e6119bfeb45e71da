import { compileJavaRegex, type JavaRegex } from '../../java/regex.ts';

/** How JSON and XML are turned into each other. docs/json.md gives the property behind each. */
export interface JsonXmlOptions {
  /** Text that spells a number, a boolean or null loses its quotes. */
  readonly autoPrimitive: boolean;
  /** Except text that this matches. */
  readonly keepAsText: JavaRegex | undefined;
  /** Text that starts with this stays text too, with `markerReplacement` in its place. */
  readonly textMarker: JavaRegex | undefined;
  readonly markerReplacement: string;
  /** `<?xml-multiple k?>` in a message makes `k` an array. */
  readonly readsMultiple: boolean;
  /** XML made from JSON is written with those instructions. */
  readonly writesMultiple: boolean;
  readonly keepsPrefixes: boolean;
  readonly keepsDeclarations: boolean;
  readonly prefixSeparator: string;
  readonly emptyIsNull: boolean;
  /** Null is `xsi:nil`, both ways. */
  readonly usesNil: boolean;
}

const defaultJsonXmlOptions: JsonXmlOptions = {
  autoPrimitive: true,
  keepAsText: undefined,
  textMarker: undefined,
  markerReplacement: '',
  readsMultiple: true,
  writesMultiple: false,
  keepsPrefixes: false,
  keepsDeclarations: false,
  prefixSeparator: '_',
  emptyIsNull: true,
  usesNil: false,
};

/** Reads `synapse.properties` names; what is not set stays as in `base`. Throws on a malformed pattern. */
export function jsonXmlOptionsFrom(
  lookup: (synapsePropertyName: string) => string | undefined,
  base: JsonXmlOptions = defaultJsonXmlOptions,
): JsonXmlOptions {
  const text = (name: string): string | undefined => lookup(`synapse.${name}`);
  const flag = (name: string): boolean | undefined => {
    const value = text(name);
    return value === undefined ? undefined : value.trim().toLowerCase() === 'true';
  };
  const pattern = (name: string): JavaRegex | undefined => {
    const source = text(name);
    return source ? compileJavaRegex(source) : undefined;
  };
  const marker = 'commons.json.json.output.disableAutoPrimitive.customReplace';
  return {
    autoPrimitive: flag('commons.json.output.autoPrimitive') ?? base.autoPrimitive,
    keepAsText: pattern('commons.json.output.disableAutoPrimitive.regex') ?? base.keepAsText,
    textMarker: pattern(`${marker}Regex`) ?? base.textMarker,
    markerReplacement: text(`${marker}Sequence`) ?? base.markerReplacement,
    readsMultiple: flag('commons.json.output.jsonoutMultiplePI') ?? base.readsMultiple,
    writesMultiple:
      flag('json.to.xml.processing.instruction.enabled') ??
      flag('commons.json.output.xmloutMultiplePI') ??
      base.writesMultiple,
    keepsPrefixes: flag('commons.json.preserve.namespace') ?? base.keepsPrefixes,
    keepsDeclarations: flag('commons.json.output.enableNSDeclarations') ?? base.keepsDeclarations,
    prefixSeparator: text('commons.json.output.namespaceSepChar')?.trim()[0] ?? base.prefixSeparator,
    emptyIsNull: flag('commons.enableXmlNullForEmptyElement') ?? base.emptyIsNull,
    usesNil: flag('commons.enableXmlNilReadWrite') ?? base.usesNil,
  };
}

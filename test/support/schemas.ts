import { Ajv } from 'ajv';
import { XmlDocument, XsdValidator } from 'libxml2-wasm';
import { parse } from 'toml';
import { myelin } from './daemon.ts';

/** Gives what libxml2 finds wrong with an artifact, by `myelin schema`. */
export async function artifactValidator(): Promise<(xml: string | Buffer) => string> {
  const validator = XsdValidator.fromDoc(XmlDocument.fromString((await myelin(['schema'])).stdout));
  return (xml) => {
    const document = XmlDocument.fromBuffer(Buffer.from(xml));
    try {
      validator.validate(document);
      return '';
    } catch (error) {
      return String(error);
    } finally {
      document.dispose();
    }
  };
}

/** Gives the keys that Ajv finds wrong in a deployment.toml. */
export async function settingsValidator(): Promise<(toml: string) => string[]> {
  const validate = new Ajv({ allErrors: true, strictTypes: false }).compile(
    JSON.parse((await myelin(['schema', 'json'])).stdout),
  );
  return (toml) =>
    validate(parse(toml)) ? [] : [...new Set(validate.errors!.map(({ instancePath }) => instancePath))];
}

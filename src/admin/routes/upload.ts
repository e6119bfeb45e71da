import { errorText } from '../../diagnostics/error-text.ts';
import { parameterOf } from '../../message/content-type.ts';
import { type MimePart, readParts } from '../../message/formats/mime-parts.ts';
import { adminSection } from '../../settings/sections/admin.ts';
import { type Call, Refusal } from '../api/route.ts';

interface Upload {
  /** Undefined when the body was not a form. */
  readonly fileName: string | undefined;
  readonly content: Buffer;
}

/** The one file of a `multipart/form-data` body, or else the body itself. */
export async function readUpload(call: Call): Promise<Upload> {
  const bytes = await call.bytes(call.admin.runtime.settings.section(adminSection).uploadBytes);
  const type = call.request.headers['content-type'] ?? '';
  if (!/^multipart\//i.test(type)) return { fileName: undefined, content: bytes };
  let parts: MimePart[];
  try {
    parts = readParts(bytes, parameterOf(type, 'boundary'));
  } catch (error) {
    throw new Refusal(400, `The form cannot be read: ${errorText(error)}`);
  }
  const files = parts
    .map(({ headers, content }) => ({
      fileName: parameterOf(headers.get('Content-Disposition'), 'filename'),
      content,
    }))
    .filter(({ fileName }) => fileName !== undefined);
  if (files.length !== 1) throw new Refusal(400, 'The form must hold exactly one file');
  return files[0]!;
}

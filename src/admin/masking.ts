/** Stands for a secret in whatever the management API shows. */
export const MASK = '********';

const SECRET_NAME =
  /pass(?:word|wd|phrase)|pwd$|secret|credentials?$|(?:private|access|api)[._-]?key|(?:access|refresh|auth|bearer|session|security)[._-]?token|^token$|^(?:proxy-)?authorization$|^(?:set-)?cookie$/i;
/** These hold the name of a secret, or a setting about one. */
const NOT_SECRET = /(?:alias|path|file|url|uri|type|enabled?|class|keyid)$/i;
/** A reference gives nothing away, and an operator needs to see it. */
const REFERENCE =
  /^(?:\{(?:[$/]|wso2:|hashicorp:|get-property|json-eval|uri\.var).*\}|\$\w*\{.*\}|\$(?:SYSTEM|FILE):.*|\$\d{1,2}|true|false|)$/s;

const TAG = /<([^\s<>/!?]+)((?:\s+[^\s<>=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(\/?)>/dg;
const ATTRIBUTE = /([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/dg;
const IN_ADDRESS = /:\/\/([^\s/:@"'<>]*):([^\s/"'<>]+)@/dg;
const IN_SETTING = /(?:^|[?&;])[ \t]*([\w.-]{1,100})=([^\s&;"'<>]+)/dgm;
const IN_PROPERTIES = /^[ \t]*([\w.-]{1,100})[ \t]+=[ \t]*([^\s"'<>;()]+)[ \t]*$/dgm;
const IN_JSON = /"([\w.-]{1,100})"\s*:\s*"([^"\\\n]*(?:\\.[^"\\\n]*)*)"/dg;

/** A whole value, unlike the stars that frame a comment or a log line. */
const LONE_MASK = /(?:=\s*["']|:\s*"|>\s*|[=:])\*{8}(?:["'@&;]|\s*<\/)/g;

interface Secret {
  /** What it is the value of. */
  readonly label: string;
  readonly start: number;
  readonly end: number;
}

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name) && !NOT_SECRET.test(name);
}

/** The value of a parameter or property. */
export function maskValue(name: string, value: string): string {
  return isSecretName(name) && !REFERENCE.test(value.trim()) ? MASK : maskText(value);
}

/** XML or other text with its passwords masked. Every line keeps its number. */
export function maskText(text: string): string {
  // A pattern for the rest of each line would overflow the stack on a long one.
  const lineEnds = ({ start, end }: Secret): string =>
    text
      .slice(start, end)
      .match(/[\r\n]/g)
      ?.join('') ?? '';
  return replaced(text, findSecrets(text), (secret) => MASK + lineEnds(secret));
}

/** Puts the secrets of `original` back where an edit has left their masks. Throws when it is unclear which one is meant. */
export function unmaskText(edited: string, original: string): string {
  const known = findSecrets(original);
  const found = findSecrets(edited);
  const masked = found.filter(({ start, end }) => edited.slice(start, end).trim() === MASK);
  // One whose name was changed, say, would be saved in place of its secret.
  const strays = (text: string, secrets: readonly Secret[]): number =>
    replaced(text, secrets, () => '').match(LONE_MASK)?.length ?? 0;
  if (known.length > masked.length && strays(edited, masked) > strays(original, known))
    throw new Error(`A mask (${MASK}) stands where no secret is expected; write its value`);
  return replaced(edited, masked, (secret) => {
    const isAlike = ({ label }: Secret): boolean => label === secret.label;
    const values = known.filter(isAlike).map(({ start, end }) => original.slice(start, end));
    const peers = found.filter(isAlike);
    if (new Set(values).size === 1) return values[0]!;
    if (peers.length === values.length) return values[peers.indexOf(secret)]!;
    throw new Error(`It is not clear which secret the mask of "${secret.label}" stands for; write its value`);
  });
}

function replaced(text: string, secrets: readonly Secret[], replacement: (secret: Secret) => string): string {
  let result = '';
  let from = 0;
  for (const secret of secrets) {
    result += text.slice(from, secret.start) + replacement(secret);
    from = secret.end;
  }
  return result + text.slice(from);
}

/** In order, and none inside another. It works on the text, so that comments and files that do not parse are covered. */
function findSecrets(text: string): Secret[] {
  const all: Secret[] = [...text.matchAll(TAG)].flatMap((tag) => secretsOfTag(tag, text));
  for (const match of text.matchAll(IN_ADDRESS)) all.push(secretAt(`${match[1]}@`, match.indices![2]!));
  for (const match of [IN_SETTING, IN_PROPERTIES, IN_JSON].flatMap((pattern) => [...text.matchAll(pattern)]))
    if (isSecretName(match[1]!)) all.push(secretAt(match[1]!, match.indices![2]!));
  let reached = 0;
  return all
    .filter(({ start, end }) => !REFERENCE.test(text.slice(start, end).trim()))
    .sort((a, b) => a.start - b.start)
    .filter(({ start, end }) => {
      if (start < reached) return false;
      reached = end;
      return true;
    });
}

function secretsOfTag(tag: RegExpExecArray, text: string): Secret[] {
  const attributes = [...tag[2]!.matchAll(ATTRIBUTE)];
  const naming = attributes.find(([, name]) => name === 'name' || name === 'key');
  const element = tag[1]!.replace(/^.*:/, '');
  const label = [naming?.[2] ?? naming?.[3] ?? '', element].find(isSecretName);
  const secrets = attributes.flatMap((attribute) => {
    const own = attribute[1] === 'value' ? label : isSecretName(attribute[1]!) ? attribute[1] : undefined;
    return own ? secretAt(own, attribute.indices![2] ?? attribute.indices![3]!, tag.indices![2]![0]) : [];
  });
  if (label === undefined || tag[3]) return secrets;
  const start = tag.index + tag[0].length;
  const end = endOfText(text, start);
  return text.startsWith('</', end) ? [...secrets, secretAt(label, [start, end])] : secrets;
}

/** Where the next tag starts, past any CDATA. A regex for this would backtrack, and the text may be a client's. */
function endOfText(text: string, start: number): number {
  let end = text.indexOf('<', start);
  while (end >= 0 && text.startsWith('<![CDATA[', end)) {
    const closing = text.indexOf(']]>', end);
    end = closing < 0 ? -1 : text.indexOf('<', closing);
  }
  return end < 0 ? text.length : end;
}

function secretAt(label: string, [start, end]: [number, number], offset = 0): Secret {
  return { label, start: start + offset, end: end + offset };
}

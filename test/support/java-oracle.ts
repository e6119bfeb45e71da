import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const ORACLE = fileURLToPath(new URL('./Oracle.java', import.meta.url));
const encode = (text: string): string => Buffer.from(text).toString('hex');

/** What Java answers to each question, `[operation, ...arguments]`: a text, or `error`. */
function askJava(questions: readonly (readonly string[])[]): string[] {
  const input = questions.map((question) => `${question.map(encode).join(',')}\n`).join('');
  const flags = [
    '-XX:TieredStopAtLevel=1',
    '-Duser.language=en',
    '-Duser.country=US',
    '-cp',
    '/usr/share/java/freemarker.jar',
  ];
  const output = execFileSync('java', [...flags, ORACLE], { input, maxBuffer: 1 << 26, stdio: 'pipe' });
  return output
    .toString()
    .split('\n')
    .slice(0, -1)
    .map((line) => Buffer.from(line, 'hex').toString());
}

/** The questions that `answer`, which may throw, answers otherwise than Java. */
export function disagreements(
  questions: readonly (readonly string[])[],
  answer: (...question: string[]) => string,
): object[] {
  const answers = askJava(questions);
  const refused = answers.filter((each) => each === 'error').length;
  if (refused * 4 > questions.length) throw new Error(`Java refused ${refused} of ${questions.length} questions`);
  return questions.flatMap((question, i) => {
    let [ours, reason] = ['error', ''];
    try {
      ours = answer(...question);
    } catch (error) {
      reason = String(error);
    }
    return ours === answers[i] ? [] : [{ question: JSON.stringify(question), java: answers[i], ours: reason || ours }];
  });
}

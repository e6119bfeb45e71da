import { execSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';

/** What the last stage of a Dockerfile leaves. */
export interface Image {
  workdir: string;
  env: Record<string, string>;
  user: string;
  command: string[];
  healthCheck: string[];
}

/** Runs a Dockerfile's instructions on this machine, with a folder under `scratch` as the root of each stage. */
export function buildWithoutDocker(context: string, scratch: string): Image {
  const ignored = readFileSync(join(context, '.dockerignore'), 'utf8').split('\n').filter(Boolean);
  const isSent = (path: string) => !ignored.some((name) => path === join(context, name));
  let root = '';
  let image: Image = { workdir: '', env: {}, user: 'root', command: [], healthCheck: [] };
  for (const line of readFileSync(join(context, 'Dockerfile'), 'utf8').split('\n')) {
    const [instruction, ...words] = line.split(' ');
    const rest = words.join(' ');
    if (instruction === 'FROM') {
      root = join(scratch, words[2] ?? 'image');
      image = { ...image, workdir: root, env: { PATH: `${root}/usr/local/bin:${process.env.PATH}` } };
    } else if (instruction === 'WORKDIR') {
      image.workdir = join(root, rest);
      mkdirSync(image.workdir, { recursive: true });
    } else if (instruction === 'COPY') {
      const stage = /^--from=(.*)/.exec(words[0]!)?.[1];
      const target = join(image.workdir, words.at(-1)!);
      for (const name of words.slice(stage ? 1 : 0, -1)) {
        const source = join(stage ? join(scratch, stage) : context, name);
        const to = statSync(source).isDirectory() ? target : join(target, basename(name));
        cpSync(source, to, { recursive: true, verbatimSymlinks: true, filter: isSent });
      }
    } else if (instruction === 'RUN') {
      // Only root may give files away.
      const own = rest.replace('1000:1000', `${process.getuid!()}:${process.getgid!()}`);
      execSync(own.replaceAll(' /', ` ${root}/`), { cwd: image.workdir, env: { ...process.env, ...image.env } });
    } else if (instruction === 'ENV') {
      Object.assign(image.env, Object.fromEntries(words.map((word) => word.split('='))));
    } else if (instruction === 'USER') {
      image.user = rest;
    } else if (instruction === 'ENTRYPOINT' || instruction === 'CMD') {
      image.command.push(...JSON.parse(rest));
    } else if (instruction === 'HEALTHCHECK') {
      image.healthCheck = JSON.parse(rest.slice(rest.indexOf('[')));
    } else if (!['', '#', 'VOLUME', 'EXPOSE'].includes(instruction!)) {
      throw new Error(`${instruction} is not imitated`);
    }
  }
  return image;
}

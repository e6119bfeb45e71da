// esbuild makes a chunk for each combination of lazy parts that share a module. That cuts what the daemon always
// loads into over a hundred files, and Node pays for each at the start. When every lazy part imports all of the core,
// the combinations are the same for most of its modules, and they stay in a few chunks.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/** A plugin that has each part which `core` loads on demand import `core`. By then it has been loaded anyway. */
export async function keepTogether(core, options) {
  const { metafile } = await build({ ...options, write: false, sourcemap: false, metafile: true, logLevel: 'silent' });
  const importsOf = (file) => metafile.inputs[file].imports.filter(({ external }) => !external);
  const isLazy = ({ kind }) => kind === 'dynamic-import';
  const reach = (follows) => {
    const files = new Set([core]);
    for (const file of files) for (const { path } of importsOf(file).filter(follows)) files.add(path);
    return files;
  };
  const always = reach((edge) => !isLazy(edge));
  const lazyParts = new Set(
    [...reach(() => true)]
      .flatMap(importsOf)
      .filter((edge) => isLazy(edge) && !always.has(edge.path))
      .map(({ path }) => join(options.absWorkingDir, path)),
  );
  const line = `\nimport ${JSON.stringify(join(options.absWorkingDir, core))};\n`;
  return {
    name: 'keep-together',
    setup({ onLoad }) {
      onLoad({ filter: /\.ts$/ }, ({ path }) =>
        lazyParts.has(path) ? { contents: readFileSync(path, 'utf8') + line, loader: 'ts' } : undefined,
      );
    },
  };
}

import { main } from './main.ts';

let lost: Error | undefined;
// A reader such as `head` may close the pipe before all has been written, which is no failure. A full disk is one.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') lost ??= error;
});
const status = await main(process.argv.slice(2));
// Exits once the output has gone, whatever an extension may have left open.
process.stdout.write('', () =>
  setImmediate(() => {
    if (lost) console.error(`myelin: the output could not be written: ${lost.message}`);
    process.exit(lost ? 2 : status);
  }),
);

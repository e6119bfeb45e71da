import { main } from './main.ts';

// A reader such as `head` may close the pipe before all has been written.
process.stdout.on('error', () => {});
const status = await main(process.argv.slice(2));
// Exits once the output has gone, whatever an extension may have left open.
process.stdout.write('', () => process.exit(status));

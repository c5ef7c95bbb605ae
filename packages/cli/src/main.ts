import { runCommandLine } from './command-line.js';

runCommandLine(process.argv.slice(2)).then((status) => {
  process.exitCode = status;
  // With nothing left to write, this saves the time that Node takes to tear itself down.
  if (process.stdout.writableLength + process.stderr.writableLength === 0) setImmediate(() => process.exit());
});

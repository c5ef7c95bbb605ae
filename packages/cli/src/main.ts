import { runCommandLine } from './command-line.js';
import { stderr, stdout } from './output/streams.js';

/** The scripts that `depot tools` writes pass --stand-in, and then a command line of Genode's tool/depot. */
async function run(words: readonly string[]): Promise<number> {
  if (words[0] !== '--stand-in') return runCommandLine(words);
  return (await import('./stand-ins/run.js')).runStandIn(words.slice(1));
}

// On a large machine V8 lets its heap grow to four times what is in use. A command that runs this long may use much,
// and for a shorter one loading node:v8 is not worth it.
setTimeout(() => process.getBuiltinModule('node:v8').setFlagsFromString('--heap-growing-percent=50'), 300).unref();

run(process.argv.slice(2)).then((status) => {
  process.exitCode = status;
  // With nothing left to write, this saves the time that Node takes to tear itself down.
  if (stdout.isFlushed && stderr.isFlushed) setImmediate(() => process.exit());
});

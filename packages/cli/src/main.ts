import { runCommandLine } from './command-line.js';
import { tuneHeap } from './heap.js';
import { stderr, stdout } from './output/streams.js';

/** The scripts that `depot tools` writes pass --stand-in, and then a command line of Genode's tool/depot. */
async function run(words: readonly string[]): Promise<number> {
  if (words[0] !== '--stand-in') return runCommandLine(words);
  return (await import('./stand-ins/run.js')).runStandIn(words.slice(1));
}

tuneHeap(process.argv);
run(process.argv.slice(2)).then((status) => {
  process.exitCode = status;
  // With nothing left to write, this saves the time that Node takes to tear itself down.
  if (stdout.isFlushed && stderr.isFlushed) setImmediate(() => process.exit());
});

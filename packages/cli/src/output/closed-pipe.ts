// Notices that nobody reads standard output any more, even while there is nothing to write.
import { spawn } from 'node:child_process';
import { fstatSync } from 'node:fs';
import { stdout } from './streams.js';

/**
 * When the reader goes, as in `depot run … | grep -m1 done`, this makes a write fail, which stops the command.
 * Returns the function that ends the watch.
 */
export function watchForClosedPipe(): () => void {
  const { stream } = stdout;
  const status = fstatSync(1);
  if (status.isSocket()) {
    // An empty write to a closed socket fails, so it serves as a probe.
    const timer = setInterval(() => stream.write(''), 200);
    return () => clearInterval(timer);
  }
  if (!status.isFIFO()) return () => {};
  // An empty write to a closed pipe succeeds, and Node cannot poll one. GNU tail polls its output, and dies of SIGPIPE.
  const args = ['--follow', '--sleep-interval=0.2', `--pid=${process.pid}`, '/dev/null'];
  const tail = spawn('tail', args, { stdio: ['ignore', 'inherit', 'ignore'] });
  tail.on('error', () => {}).on('exit', (_, signal) => signal === 'SIGPIPE' && stream.write('\n'));
  return () => tail.kill('SIGKILL');
}

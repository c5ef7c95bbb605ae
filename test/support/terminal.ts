import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { DEPOT } from './depot.js';
import { writeTree } from './folders.js';

const SCRIPT = `set timeout 60
spawn -noecho {*}$argv
foreach {prompt answer} [split $env(DIALOGUE) "\\n"] { expect -exact $prompt; send -- $answer }
expect eof
exit [lindex [wait] 3]`;

/** Runs the command on a terminal. `dialogue` has each prompt to wait for, and then what is typed. */
export function onTerminal({ store }, args, dialogue) {
  const script = join(writeTree({ script: SCRIPT }), 'script');
  const env = { ...process.env, DEPOT_STORE: store, DIALOGUE: dialogue.join('\n') };
  const { status, stdout } = spawnSync('expect', ['-f', script, '--', process.execPath, DEPOT, ...args], { env });
  return { status, screen: stdout.toString() };
}

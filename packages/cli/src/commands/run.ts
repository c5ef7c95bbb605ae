import { runSystem } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { CHECK_OPTIONS } from '../options/check.js';
import { LAUNCH_OPTIONS } from '../options/image.js';
import { TARGET, TARGET_OPTIONS } from '../options/target.js';
import { watchForClosedPipe } from '../output/closed-pipe.js';
import { passphrasePrompt } from '../output/prompt.js';
import { leaveCtrlCToChild } from '../session.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Boot a system, natively or in QEMU, and show its log',
  operands: { target: TARGET },
  options: {
    ...TARGET_OPTIONS,
    ...CHECK_OPTIONS,
    until: { type: 'string', describe: 'Stop at the first log line that has this text, and fail if there is none' },
    'until-regex': { type: 'string', describe: 'Like --until, for a line that matches a regular expression' },
    screenshot: { type: 'string', describe: 'Save the screen as PNG or PPM when the run ends, and open no window' },
    timeout: { type: 'number', describe: 'Stop after this many seconds' },
    watch: { type: 'boolean', describe: 'Build and boot again after each edit' },
    gdb: { type: 'boolean', describe: 'Boot under gdb, with symbols and source paths set' },
    ...LAUNCH_OPTIONS,
  },
  examples: [
    ['depot run genodelabs/pkg/test-log --board linux', 'Boot a pkg and show its log until Ctrl-C'],
    [
      'depot run genodelabs/pkg/test-log --board pc --genode ~/genode --until "Test done."',
      'Boot it in QEMU, up to a line',
    ],
    [
      'depot run genodelabs/pkg/nano3d --board pc --genode ~/genode --display --at-pointer',
      'Show a program in a window',
    ],
    ['depot run system.img', 'Boot a disk with two slots, which changes as that of a device would'],
  ],
  async run({ target, ...options }, { store, output, task }): Promise<void> {
    const onLine = output.json ? undefined : (line: string): void => output.lines([line]);
    if (options.gdb) leaveCtrlCToChild();
    const endWatch = watchForClosedPipe();
    output.result(
      await runSystem(store, target, { ...task, ...options, onLine, askPassphrase: passphrasePrompt() }).finally(
        endWatch,
      ),
    );
  },
});

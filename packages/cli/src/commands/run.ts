import { withLaunch } from '@eris-depot/core/image/run/launch';
import { LogTail } from '@eris-depot/core/image/run/log';
import { runMachine } from '@eris-depot/core/image/run/machine';
import { defineCommand } from '../command.js';
import { LAUNCH_OPTIONS, launchOptions, withRomStoreIfAsked } from '../options/image.js';
import { resolveTarget, TARGET, TARGET_OPTIONS } from '../options/target.js';
import { watchForClosedPipe } from '../output/closed-pipe.js';

export default defineCommand({
  operands: { target: TARGET },
  options: {
    ...TARGET_OPTIONS,
    until: { type: 'string', describe: 'Stop at the first log line that has this text, and fail if there is none' },
    timeout: { type: 'number', describe: 'Stop after this many seconds' },
    ...LAUNCH_OPTIONS,
  },
  examples: [
    ['depot run genodelabs/pkg/test-log --board linux', 'Boot a pkg and show its log until Ctrl-C'],
    [
      'depot run genodelabs/pkg/test-log --board pc --genode ~/genode --until "Test done."',
      'Boot it in QEMU, up to a line',
    ],
  ],
  async run(args, session): Promise<void> {
    const { output, task } = session;
    const { until, timeout } = args;
    const options = launchOptions(args, session);
    const system = await withRomStoreIfAsked(await resolveTarget(args, session), args, session);
    const log = new LogTail();
    const stop = new AbortController();
    let ending = 'stopped';
    const end = (how: string): void => {
      if (!stop.signal.aborted) ending = how;
      stop.abort();
    };
    const show = (line: string): void => {
      if (output.json) log.add(line);
      else output.lines([line]);
      if (until !== undefined && line.includes(until)) end('until');
    };

    await withLaunch(system, options, async (launch) => {
      await session.closeStore();
      output.note(`booting ${system.map.kernel} on the board ${system.map.board}; Ctrl-C stops it`);
      const timer = timeout === undefined ? undefined : setTimeout(() => end('timeout'), timeout * 1000);
      const endWatch = watchForClosedPipe();
      await runMachine(launch, show, AbortSignal.any([task.signal, stop.signal])).finally(() => {
        clearTimeout(timer);
        endWatch();
      });
    });
    task.signal.throwIfAborted();
    output.result({ urn: system.closure, ending, log: log.lines() });
    if (until === undefined || ending === 'until') return;
    const when = ending === 'timeout' ? `in ${timeout} s` : 'before the machine stopped';
    output.problem({
      code: 'not-logged',
      message: `"${until}" was not logged ${when}`,
      hint: 'see the log for the cause',
    });
  },
});

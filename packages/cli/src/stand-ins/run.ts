// From the command line of a stand-in for tool/depot to an exit status, which is make's: 0, or 2 for any failure.
import { DepotError, describeError, listenToDebugLog, type Notice } from '@eris-depot/core';
import { usageError } from '../command.js';
import { fittedHint } from '../output/hint.js';
import { printable } from '../output/notice.js';
import { stderr, stdout } from '../output/streams.js';
import { STOP_SIGNALS } from '../session.js';
import { parseMakeLine } from './make-line.js';
import { STAND_INS } from './tools.js';

function noticeLines(title: string, given: Notice): string[] {
  // An error cuts overlong quotations short, so a warning is made into one.
  const hint = fittedHint(given, { flags: ['help'] });
  const { message, place, details, ...clipped } = new DepotError(given.code, given.message, { ...given, hint });
  const where = place?.line === undefined ? '' : `${place.file}:${place.line}: `;
  const more = [...details.map((detail) => detail.join('  ')), ...(hint ? [`hint: ${clipped.hint}`] : [])];
  return [`${title}: ${where}${message}`, ...more.map((line) => `  ${line}`)];
}

/** A failed write is ignored: a reader that has had enough, such as `head`, must not end a download halfway. */
const printerFor =
  (stream: typeof stdout) =>
  (lines: readonly string[]): void => {
    if (lines.length > 0) stream.write(`${lines.map(printable).join('\n')}\n`);
  };

export async function runStandIn([name = '', ...words]: readonly string[]): Promise<number> {
  const [print, complain] = [printerFor(stdout), printerFor(stderr)];
  // Goa aborts if `download` writes to standard error, and reads each line that `dependencies` prints as an archive.
  const tell = name === 'dependencies' ? complain : print;
  const stop = new AbortController();
  let status = 0;
  if (process.env.DEPOT_DEBUG) listenToDebugLog((line) => tell([`debug: ${line}`]));
  for (const [signal, ending] of Object.entries(STOP_SIGNALS)) {
    process.once(signal, () => {
      status = ending;
      stop.abort();
    });
  }
  try {
    const tool = STAND_INS.get(name);
    if (!tool) throw usageError(`there is no tool "${name}"`, 'write the tools again with "depot tools --to DIR"');
    const wantsHelp = words.includes('--help') || words.includes('-h');
    const line = parseMakeLine(name, tool.variables, wantsHelp ? [] : words);
    if (line.goals.length === 0) {
      const usage = `  usage: ${name} <archive-path>... [VARIABLE=VALUE]... [-jN]`;
      print(['', `  ${tool.summary}`, '', usage, '', `  variables: ${tool.variables.join(' ')}`, '']);
      return 0;
    }
    const onProblem = (problem: Notice): void => {
      tell(noticeLines('Error', problem));
      status ||= 2;
    };
    const onWarning = (warning: Notice): void => tell(noticeLines('Warning', warning));
    const task = { signal: stop.signal, onProblem, onWarning, onNote: (note: string): void => tell([note]) };
    return (await tool.run(line, task, print)) ? status : 2;
  } catch (error) {
    if (stop.signal.aborted) return status;
    const notice = describeError(error);
    (notice.code === 'usage' ? complain : tell)(noticeLines('Error', notice));
    return 2;
  }
}

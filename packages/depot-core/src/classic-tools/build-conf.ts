// The line of etc/build.conf that makes Genode's run tool read an include file. Make reads it first, and then a shell.
import { usageError } from '../errors/error.js';
import { forShell } from './scripts.js';

/** Backslashes are special to make only before a "#". */
const forMake = (text: string): string => text.replace(/\$/g, '$$$$').replace(/(\\*)#/g, '$1$1\\#');

export function buildConfLine(include: string): string {
  if (/\p{Cc}/u.test(include)) {
    throw usageError(
      `no line of etc/build.conf can name ${JSON.stringify(include)}: it has a line break or another control character`,
      'give --to a folder without one',
    );
  }
  return `RUN_OPT += --include ${/^[\w/.+-]+$/.test(include) ? include : forMake(forShell(include))}`;
}

// What a compiler has said, with the paths of the user's files in place of those of their copies.
import * as fs from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { type Detail, shortened } from '../../errors/error.js';
import { readAt } from '../../host/files.js';
import { isInside, scan } from './scan.js';
import type { Source } from './sources.js';

const LOG_BYTES = 4 * 2 ** 20;
const MOST_LINES = 40;

const isFile = (path: string): boolean => fs.existsSync(path) && fs.statSync(path).isFile();

/** The user's file that has the path `name` in the archive of this source, or in Goa's build directory. */
export function originalOf(source: Source, name: string): string | undefined {
  const { folder, repository, layout } = source;
  const places = layout === 'goa' ? [folder, join(folder, 'src')] : [repository ?? folder, folder];
  const found = places.map((place) => join(place, name)).find(isFile);
  if (found !== undefined || repository === undefined) return found;
  // A recipe may copy a file to another place. The one whose path ends most like it is taken.
  const namesakes = scan(repository).filter((file) => basename(file.name) === basename(name));
  const steps = name.split('/');
  const endings = steps.map((_, start) => `/${steps.slice(start).join('/')}`);
  const fitting = endings.map((ending) => namesakes.filter(({ path }) => path.endsWith(ending)));
  const best = fitting.find((files) => files.length > 0);
  return best?.length === 1 ? best[0]?.path : undefined;
}

/** As an editor or a terminal opens it: relative to the working folder, if it is in there. */
export const shownPath = (path: string): string => (isInside(resolve(), path) ? relative('.', path) : path);

/** Lines that only say that a step was taken, or that make has given up. */
const NOISE =
  /^(\s+(COMPILE|LINK|MERGE|CONVERT|ASSEMBLE|SYMLINK|Library|Program) |make(\[\d+\])?: (\*\*\* \[|Entering|Leaving|warning: ))/;
const DIAGNOSTIC =
  /(^In file included from |: (In |(fatal )?error|warning|undefined reference|multiple definition)|\*\*\* )/;

/** The log from the first message of a compiler on, or else nothing. `original` maps a path in it to the user's file. */
export function diagnosticsIn(log: string, original: (path: string) => string | undefined): readonly Detail[] {
  const descriptor = fs.openSync(log, 'r');
  const bytes = readAt(descriptor, 0, Math.min(LOG_BYTES, fs.fstatSync(descriptor).size));
  fs.closeSync(descriptor);
  const all = stripVTControlCharacters(bytes.toString())
    .split(/[\r\n]+/)
    // Goa puts the names of the project and of the step before each line.
    .map((line) => line.replace(/^\[[^\s\]]+:\w+\] /, ''))
    .filter((line) => line.trim() !== '' && !NOISE.test(line));
  const first = all.findIndex((line) => DIAGNOSTIC.test(line));
  if (first < 0) return [];
  // Many warnings must not push the error out of sight.
  const error = all.findIndex((line) => /: ((fatal )?error|undefined reference)/.test(line));
  const lines = all.slice(Math.max(first, error - MOST_LINES / 2));
  const withOriginal = (path: string): string => {
    const found = original(path);
    return found === undefined ? path : shownPath(found);
  };
  const shown = (line: string, at: number): Detail => [
    '|',
    at < MOST_LINES ? line.replace(/[^\s:'"`‘(]+(?=:(\d| In ))|\/[^\s:'"`’),]+/g, withOriginal) : line,
  ];
  return shortened(lines.map(shown), MOST_LINES);
}

// What a compiler has said, with the paths of the user's files in place of those of their copies.
import * as fs from 'node:fs';
import { basename, isAbsolute, join, normalize, relative, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { type Detail, shortened } from '../../errors/error.js';
import { readAt } from '../../host/files.js';
import { isInside } from '../../host/paths.js';
import { scan } from './scan.js';
import type { Source, Sources } from './sources.js';

const LOG_BYTES = 4 * 2 ** 20;
const MOST_LINES = 40;

const isFile = (path: string): boolean => fs.existsSync(path) && fs.statSync(path).isFile();

/** The user's file that has the path `name` in the archive of this source, or in Goa's build directory. */
function originalOf(source: Source, name: string): string | undefined {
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

/** The user's file for a path that a compiler wrote into a binary, such as /depot/acme/src/hello/local/main.cc. */
export function originalInDepot(sources: Sources, path: string): string | undefined {
  const [, name = '', rest = ''] =
    /(?:^|\/depot\/)([^/]+\/(?:src|api)\/[^/]+)\/[^/]+\/(.+)/.exec(normalize(path)) ?? [];
  const source = sources.get(name);
  return source && originalOf(source, rest);
}

/** Likewise for a path in the log of a build in `depot`. It is absolute, or relative to where the builder works. */
export function originalInLog(sources: Sources, built: Source, depot: string, path: string): string | undefined {
  if (!isAbsolute(path)) return originalInDepot(sources, path) ?? originalOf(built, path);
  const inDepot = isInside(depot, path) ? relative(depot, path) : path;
  // Goa's copy of the project, or its build directory with links to the files of src/.
  const [, inGoa] = /^var\/(?:kept\.var\/[^/]+\/build|[^/]+)\/(.+)/.exec(inDepot) ?? [];
  return inGoa === undefined ? originalInDepot(sources, inDepot) : originalOf(built, inGoa);
}

/** As an editor or a terminal opens it: relative to the working folder, if it is in there. */
const shownPath = (path: string): string => (isInside(resolve(), path) ? relative('.', path) : path);

/** Lines that only say that a step was taken, or that make has given up. */
const NOISE =
  /^(\s+(COMPILE|LINK|MERGE|CONVERT|ASSEMBLE|SYMLINK|Library|Program) |make(\[\d+\])?: (\*\*\* \[|Entering|Leaving|warning: ))/;
const DIAGNOSTIC =
  /(^In file included from |: (In |(fatal )?error|warning|undefined reference|multiple definition)|\*\*\* )/;

/** GCC's collect2 only says that the linker has failed. The reason is in the lines before, in no fixed form. */
const ERROR = /(?<!^collect2): ((fatal )?error|undefined reference|multiple definition)/;

/** The log from the first message of a compiler on, or else its end if the build `hasFailed`. */
export function diagnosticsIn(
  log: string,
  original: (path: string) => string | undefined,
  hasFailed: boolean,
): readonly Detail[] {
  const descriptor = fs.openSync(log, 'r');
  const { size } = fs.fstatSync(descriptor);
  const bytes = readAt(descriptor, Math.max(0, size - LOG_BYTES), Math.min(LOG_BYTES, size));
  fs.closeSync(descriptor);
  const all = stripVTControlCharacters(bytes.toString())
    .split(/[\r\n]+/)
    // Goa puts the names of the project and of the step before each line.
    .map((line) => line.replace(/^\[[^\s\]]+:\w+\] /, ''))
    .filter((line) => line.trim() !== '' && !NOISE.test(line));
  const first = all.findIndex((line) => DIAGNOSTIC.test(line));
  if (first < 0 && !hasFailed) return [];
  // Many warnings must not push the error out of sight.
  const error = all.findIndex((line) => ERROR.test(line));
  const start = error < 0 && hasFailed ? all.length - MOST_LINES / 2 : Math.max(first, error - MOST_LINES / 2);
  const lines = all.slice(Math.max(0, start));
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

// The tables [sources] and [build] of depot.toml, as they are written. No folder is looked into here.
import { faultOfElement, formatArchiveName, parseArchiveName } from '../../archive/path.js';
import { DepotError, type Place } from '../../errors/error.js';
import { insideProject } from '../places.js';
import { quoted, type TomlTable } from '../toml.js';

export interface SourceEntry {
  /** An archive without a version, or a user. */
  readonly key: string;
  /** An absolute path inside the project. */
  readonly folder: string;
  placeOf(): Place;
}

export interface SourceTables {
  readonly sources: readonly SourceEntry[];
  /** The command of `[build] with`. */
  readonly builder?: string | undefined;
}

function faultOfKey(key: string): string | undefined {
  const [user = '', type] = key.split('/');
  if (user === '_') return '"_" stands for a different user on every machine';
  if (type === undefined) return faultOfElement(user);
  const name = parseArchiveName(key);
  if (!['api', 'src', 'raw', 'pkg'].includes(name.type)) return 'only api, src, raw and pkg archives have a source';
  if (name.version !== undefined || name.arch !== undefined) return 'a source has no version and no arch';
  if (/[*?]/.test(key) || formatArchiveName(name) !== key) return 'it is not the name of one archive';
  return undefined;
}

function readEntry(project: string, table: TomlTable, key: string): SourceEntry {
  const path = table.text(key) as string;
  const folder = table.at(key, undefined, () => {
    const fault = faultOfKey(key);
    if (!fault) return insideProject(project, path);
    throw new DepotError('bad-setting', `"${key}" cannot be a source: ${fault}`, {
      hint: 'write "USER/TYPE/NAME" = "folder" for one archive, or "USER" = "folder" for all that a folder has',
    });
  });
  return { key, folder, placeOf: () => table.placeOf(key) };
}

/** Refuses a command after which the shell would take the archive, which is appended, for the next command. */
export const endsInCommand = (command: string): boolean => !/(^|[;&|])\s*$/.test(command);

export function readSourceTables(project: string, top: TomlTable): SourceTables {
  const [sources, build] = [top.table('sources'), top.table('build')];
  build?.allowOnly(['with']);
  const builder = build?.text('with');
  if (builder !== undefined && !endsInCommand(builder)) {
    throw new DepotError('bad-setting', '"with" has to end in a command that takes an argument', {
      place: build?.placeOf('with'),
      hint: 'write a line such as with = "./build.sh"',
    });
  }
  return { sources: sources?.keys().map((key) => readEntry(project, sources, key)) ?? [], builder };
}

export const formatSourceTable = (sources: ReadonlyMap<string, string>): string[] => [
  '[sources]',
  ...[...sources].map(([key, folder]) => `${quoted(key)} = ${quoted(folder)}`),
];

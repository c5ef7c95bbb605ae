// From the short names in Sculpt's files to archive names.
import { ARCHIVE_TYPES, type ArchiveName, formatArchiveName, parseArchiveName } from '../../archive/path.js';
import { expandPatterns } from '../../archive/pattern.js';
import { type ArchiveReader, candidatesOf } from '../../archive/reader.js';
import { DepotError, waysOut } from '../../errors/error.js';
import { USUAL_USER } from '../boards.js';
import { isSculptFile, type Reference, type Scenario } from './scenario.js';

/** Where short names are looked up, and the user who is meant by them if that is known. */
export interface Namespace {
  readonly reader: Pick<ArchiveReader, 'archives' | 'candidates'> & { readonly origin?: string };
  readonly user?: string | undefined;
}

/** A child's pkg: `<user>/pkg/<name>[/<version>]`, or just `<name>`. */
export function pkgName({ text, place }: Reference, names: Namespace): ArchiveName {
  const name = text.includes('/') ? parseArchiveName(text, place) : completed({ text: `pkg/${text}`, place }, names);
  if (name.type === 'pkg') return { ...name, arch: undefined };
  throw new DepotError('not-a-pkg', `${text} is not a pkg`, { place, hint: 'write <user>/pkg/<name>/<version>' });
}

/** What a scenario imports. Sculpt's own components come with every .sculpt file, where there is a pkg of them. */
export function importNames(scenario: Scenario, names: Namespace): { name: ArchiveName; reference: Reference }[] {
  const { origin = 'the store' } = names.reader;
  const imports = scenario.imports.flatMap(({ text, place }) =>
    expandPatterns(candidatesOf(names.reader), [text], origin).map((match) => ({ text: match, place })),
  );
  const implied = isSculptFile(scenario.file) && ownersOf('pkg/sculpt', names).length > 0;
  return [...(implied ? [{ text: 'pkg/sculpt' }] : []), ...imports].map((reference: Reference) => {
    const [first, second] = reference.text
      .split('/')
      .map((word) => (ARCHIVE_TYPES as readonly string[]).includes(word));
    return {
      reference,
      name: first && !second ? completed(reference, names) : parseArchiveName(reference.text, reference.place),
    };
  });
}

/**
 * Every archive that a scenario names, as words for a selection. Only `enabled: no` leaves a child out: Sculpt starts one with
 * another value, such as `discover`, when it finds the hardware.
 */
export function archivesNamedBy(scenario: Scenario, names: Namespace): string[] {
  const started = scenario.children.flatMap(({ node, pkg }) => (node.attributes.enabled === 'no' ? [] : (pkg ?? [])));
  const all = [
    ...[...started, ...scenario.spares].map((pkg) => pkgName(pkg, names)),
    ...importNames(scenario, names).map(({ name }) => name),
  ];
  return [...new Set(all.map(formatArchiveName))];
}

function ownersOf(short: string, { reader, user }: Namespace): string[] {
  const owners = candidatesOf(reader).flatMap((path) => {
    // Binaries stand for their source, which a store may well lack.
    const [, owner = '', rest] = /^([^/]+)\/(.*)$/.exec(path.replace(/^([^/]+)\/bin\/[^/]+/, '$1/src')) ?? [];
    return `${rest}/`.startsWith(`${short}/`) && (user ?? owner) === owner ? owner : [];
  });
  return [...new Set(owners)].sort();
}

function completed({ text, place }: Reference, names: Namespace): ArchiveName {
  const owners = ownersOf(text, names);
  if (owners.length > 1) {
    throw new DepotError('ambiguous-archive', `"${text}" could be that of ${owners.join(' or ')}`, {
      place,
      ...waysOut('write its full path', 'say with --user whose archives short names mean'),
    });
  }
  return parseArchiveName(`${names.user ?? owners[0] ?? USUAL_USER}/${text}`, place);
}

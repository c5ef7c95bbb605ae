// What the user's Genode checkout and Goa know of providers and versions. All is read as text, and nothing is run.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { ArchiveName } from '../archive/path.js';
import { codeOf, isSystemFault } from '../errors/error.js';
import { isRecoverable } from '../errors/recoverable.js';
import { homeFolder } from '../host/home.js';
import { readTextFile } from '../host/text-file.js';
import { foldersIn } from '../recipe/checkout.js';
import { findGoa, settingsInGoarc } from '../recipe/goa.js';
import type { LocalVersions } from '../remote/client/classic-versions.js';
import { appendTo } from '../task/memo.js';
import { mapConcurrently } from '../task/task.js';
import { layersOf, layerWith } from './layers.js';

/** These files only give hints, so one that cannot be read gives none. */
async function textOf(file: string): Promise<string> {
  try {
    return existsSync(file) ? await readTextFile(file) : '';
  } catch (error) {
    if (!isRecoverable(error) && !isSystemFault(error)) throw error;
    return '';
  }
}

const withParents = (folder: string): string[] => [
  folder,
  ...(dirname(folder) === folder ? [] : withParents(dirname(folder))),
];

/** The repositories of the checkout that the setting `genode` names, or else of the one around `folder`. */
async function checkoutFor(folder: string): Promise<{ checkout?: string; repositories: string[] }> {
  const named = layerWith(await layersOf(['genode']), 'genode')?.values.genode;
  const checkout = named
    ? resolve(named)
    : withParents(folder).find((own) => existsSync(join(own, 'repos/base/recipes')));
  if (checkout === undefined) return { repositories: [] };
  return { checkout, repositories: foldersIn(join(checkout, 'repos')).map((name) => join(checkout, 'repos', name)) };
}

/** Goa's share/goa, if Goa is installed. */
function goaShare(): string[] {
  if (process.env.GOA_DIR) return [resolve(process.env.GOA_DIR, 'share/goa')];
  try {
    return [resolve(findGoa(), '../../share/goa')];
  } catch (error) {
    if (codeOf(error) !== 'no-goa') throw error;
    return [];
  }
}

/** The folders, each named after its user, that hold a `pubkey` and a `download`. The checkout's go first. */
export async function knownProviderFolders(folder: string): Promise<string[]> {
  const { checkout, repositories } = await checkoutFor(folder);
  const depots = [
    ...repositories.map((repository) => join(repository, 'sculpt/depot')),
    ...(checkout === undefined ? [] : [join(checkout, 'depot')]),
    ...goaShare().map((share) => join(share, 'default_depot')),
  ];
  const folders = depots.flatMap((depot) => foldersIn(depot).map((user) => join(depot, user)));
  return folders.filter((own) => ['pubkey', 'download'].every((file) => existsSync(join(own, file))));
}

async function readLocalVersions(folder: string): Promise<LocalVersions> {
  const { checkout, repositories } = await checkoutFor(folder);
  // A recipe is any user's, so its key has no user.
  const versions = new Map<string, string[]>();
  const recipes = repositories.flatMap((repository) =>
    ['api', 'src', 'raw', 'pkg'].flatMap((type) =>
      foldersIn(join(repository, 'recipes', type)).map((name) => ({ id: `/${type}/${name}`, repository })),
    ),
  );
  await mapConcurrently(recipes, 16, async ({ id, repository }) => {
    const [version] = /\S+/.exec(await textOf(join(repository, 'recipes', id, 'hash'))) ?? [];
    if (version) appendTo(versions, id, version);
  });
  const script = checkout === undefined ? '' : await textOf(join(checkout, 'repos/gems/run/sculpt.run'));
  const releases = /proc sculpt_version\s*\{\s*\}\s*\{\s*return "([\w.-]+)"/.exec(script)?.slice(1) ?? [];

  const goarcs = [...new Set([...withParents(folder), homeFolder(), ...goaShare()])]
    .map((own) => join(own, 'goarc'))
    .filter(existsSync);
  for (const [name, value] of (await Promise.all(goarcs.map(textOf))).flatMap(settingsInGoarc)) {
    // A version becomes part of a URL.
    if (!/^[\w.+-]+$/.test(value)) continue;
    const [, family] = /^version\((.+)\)$/.exec(name) ?? [];
    if (family) appendTo(versions, family, value);
    if (name === 'sculpt_version') releases.push(value);
  }
  const keysOf = (user: string, rest: string): string[] => [`/${rest}`, `${user}/${rest}`];
  return {
    places: [...(checkout === undefined ? [] : [checkout]), ...goarcs],
    releases,
    versionsOf: ({ user, type, name }: ArchiveName) =>
      keysOf(user, `${type}/${name}`).flatMap((key) => versions.get(key) ?? []),
    namesOf: (user, type) =>
      keysOf(user, `${type}/`).flatMap((start) =>
        [...versions.keys()].filter((key) => key.startsWith(start)).map((key) => key.slice(start.length)),
      ),
  };
}

/** For a command that runs in `folder`. Nothing is read until a classic provider is asked for a version. */
export function localVersionsAt(folder: string): () => Promise<LocalVersions> {
  let read: Promise<LocalVersions> | undefined;
  return () => {
    read ??= readLocalVersions(resolve(folder));
    return read;
  };
}

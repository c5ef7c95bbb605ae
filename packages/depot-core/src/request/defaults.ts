// Fills in options from variables, the project and the user's configuration. Flag beats variable beats project beats user.
import { resolve } from 'node:path';
import { isUrn } from '../archive/closure.js';
import { ARCHES } from '../archive/path.js';
import { findProject, layersAboveUser, layersOf, layerWith, machineOf } from '../project/layers.js';
import type { Project } from '../project/project-file.js';
import type { Values } from '../project/settings.js';
import { kindOf } from './input.js';

export interface SettingsOptions {
  /**
   * Works as the command does in this folder: with the project there or above it, and with the defaults of the user's
   * configuration. Without it an operation reads neither.
   */
  readonly settingsFrom?: string | undefined;
}

interface Defaultable extends SettingsOptions {
  readonly genode?: string | undefined;
  readonly key?: string | undefined;
  readonly ports?: string | undefined;
  readonly gpg?: boolean | undefined;
  readonly to?: string | undefined;
  readonly url?: readonly string[] | undefined;
  readonly compact?: boolean | undefined;
}

/** Fills in the settings that a project cannot set. With `gpg`, the default key file is ignored. */
export async function withDefaults<T extends Defaultable>(
  options: T,
  keys: readonly ('genode' | 'key' | 'ports')[],
): Promise<T> {
  const open = keys.filter((key) => options[key] === undefined && !(key === 'key' && options.gpg));
  if (open.length === 0) return options;
  // Genode's own tools read $GENODE_DIR, so it counts also for a caller who asks for no settings.
  const layers = options.settingsFrom === undefined ? layersAboveUser(['genode']) : await layersOf(open);
  return { ...options, ...Object.fromEntries(open.map((key) => [key, layerWith(layers, key)?.values[key]])) };
}

/** Fills in the key, the mirror and whether it is compact. The setting `url` counts only for the mirror that it was set with. */
export async function publishingDefaults<T extends Defaultable>(given: T): Promise<T> {
  if (given.settingsFrom === undefined) return given;
  const options = await withDefaults(given, ['key']);
  const layers = await layersOf(['target', 'url', 'compact']);
  const to = options.to ?? layerWith(layers, 'target')?.values.target;
  const isForMirror = ({ target }: Values): boolean => target === undefined || resolve(target) === resolve(to ?? '');
  const address = layers.find(({ values }) => values.url !== undefined && isForMirror(values))?.values.url;
  const isSigned = options.key !== undefined || options.gpg;
  const url = options.url ?? (address !== undefined && isSigned ? [address] : undefined);
  return { ...options, to, url, compact: options.compact ?? layerWith(layers, 'compact')?.values.compact };
}

export const projectOf = async ({ settingsFrom }: SettingsOptions): Promise<Project | undefined> =>
  settingsFrom === undefined ? undefined : findProject(settingsFrom);

/** The arch in a word such as ada/pkg/arm_v8a/wm. Like --arch, it overrides the settings. */
export function archIn(word: string): string | undefined {
  const [, type = '', arch = ''] = word.split('/');
  return ['pkg', 'bin', 'dbg'].includes(type) && ARCHES.includes(arch) ? arch : undefined;
}

/** The board, kernel and arch that follow from the flags and the settings. */
export async function machineFor(flags: Values, project: Project | undefined, needsBoard: boolean): Promise<Values> {
  const layers = await layersOf(['board'], project);
  return machineOf([flags, ...layers.map(({ values }) => values)], needsBoard);
}

interface Selecting extends SettingsOptions {
  readonly board?: string | undefined;
  readonly kernel?: string | undefined;
  readonly arch?: readonly string[] | undefined;
  readonly source?: boolean | undefined;
}

/** Fills in the default board or arch. A closure needs none, since it lists its archives, and neither do sources. */
export async function selectionDefaults<T extends Selecting>(words: readonly string[], options: T): Promise<T> {
  const { settingsFrom, board, kernel, arch, source } = options;
  if (source || words.some(isUrn)) return options;
  // A ROM map was resolved for its own board, from binaries that may have come without their sources.
  if (words.length === 1 && (await kindOf(words[0] ?? '')) === 'rom-map') return { ...options, binary: true };
  if (settingsFrom === undefined) return options;
  const asked = arch?.[0] ?? words.map(archIn).find(Boolean);
  const machine = await machineFor({ board, kernel, arch: asked }, await projectOf(options), false);
  const arches = asked === undefined && machine.arch !== undefined ? [machine.arch] : arch;
  return { ...options, board: machine.board, kernel: machine.kernel, arch: arches };
}

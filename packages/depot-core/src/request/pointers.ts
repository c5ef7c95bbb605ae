// Other package managers add, list and remove a project's packages with add, ls and rm. Here those commands and fetch
// work on the store, so where one of them finds nothing to do in a project, it names the command that was meant.
import { existsSync } from 'node:fs';
import { ARCHIVE_TYPES, userOf } from '../archive/path.js';
import { DepotError, type Notice, retold } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { findProjectFolder, PROJECT_FILE } from '../project/places.js';
import type { Task } from '../task/task.js';
import { projectOf, type SettingsOptions } from './defaults.js';

const isInProject = ({ settingsFrom }: SettingsOptions): boolean =>
  settingsFrom !== undefined && findProjectFolder(settingsFrom) !== undefined;

const withHint = (notice: Notice, hint: string): DepotError => retold(notice, { hint });

export function refuseNameAsFolder(word: string, options: SettingsOptions): void {
  const [, type] = word.split('/');
  const isName = ARCHIVE_TYPES.some((known) => known === type) || (type === undefined && isInProject(options));
  if (!isName || /^(\.|\/|urn:)/i.test(word) || existsSync(word)) return;
  throw new DepotError('no-such-file', `"depot add" takes a folder into the store, and there is no folder ${word}`, {
    hint: isInProject(options)
      ? `to add a package to the project, run "depot install ${word}"`
      : `to get the archive from its provider, run "depot fetch ${word}"`,
  });
}

export function noteOnEmptyList(options: SettingsOptions & Task): void {
  if (isInProject(options))
    options.onNote?.('"depot ls" lists the names of the store; "depot deps" lists the archives of the project');
}

/** For a failure of rm. */
export async function pointedToUninstall(
  error: unknown,
  words: readonly string[],
  options: SettingsOptions,
): Promise<unknown> {
  if (!(error instanceof DepotError) || !isInProject(options)) return error;
  const packages = (await projectOf(options).catch(ignoreRecoverable))?.packages ?? [];
  const word = words.find((word) =>
    packages.some((own) => `/${own}/`.includes(`/${word}/`) || word.startsWith(`${own}/`)),
  );
  return word ? withHint(error, `to take it out of the project, run "depot uninstall ${word}"`) : error;
}

/** For a failure of fetch. A clone may be a stranger's, so its key never binds a name in the store. */
export async function pointedToInstall<T>(
  fault: T,
  words: readonly string[],
  options: SettingsOptions,
): Promise<T | DepotError> {
  if (!(fault instanceof DepotError) || fault.code !== 'unknown-provider') return fault;
  const providers = (await projectOf(options).catch(ignoreRecoverable))?.providers ?? [];
  const word = words.find((word) => providers.some(({ user }) => user === userOf(word)));
  if (word === undefined) return fault;
  const user = userOf(word);
  return withHint(
    fault,
    `the key that ${PROJECT_FILE} has for ${user} counts only inside the project: run "depot install ${word}", ` +
      `or trust ${user} everywhere with "depot provider add"`,
  );
}

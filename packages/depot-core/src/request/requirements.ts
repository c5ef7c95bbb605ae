// From a project's files to what it asks for.
import { parseArchiveName } from '../archive/path.js';
import { packageIn } from '../project/locked-names.js';
import type { Project } from '../project/project-file.js';
import type { Requirements } from '../project/requirements.js';
import { classifyFile } from './input.js';
import { archivesIn } from './scenario.js';

export async function requirementsOf(project: Project): Promise<Requirements> {
  const { board, kernel, packages, scenario } = project;
  const named = scenario === undefined ? undefined : await archivesIn(await classifyFile(scenario), { board });
  const arch = project.arch ?? (board === undefined ? named?.arch : undefined);
  const allHaveArch = packages.length > 0 && packages.every((word) => parseArchiveName(word).arch !== undefined);
  const binary = board !== undefined || arch !== undefined || allHaveArch;
  // A version in `packages` decides what the scenario leaves open.
  const own = new Set(packages.map(packageIn));
  const isDecided = (word: string): boolean => parseArchiveName(word).version === undefined && own.has(packageIn(word));
  return {
    project,
    options: { board, kernel, arches: arch === undefined ? undefined : [arch], binary },
    wordsAmong: (known) => [...packages, ...(named?.wordsAmong(known).filter((word) => !isDecided(word)) ?? [])],
  };
}

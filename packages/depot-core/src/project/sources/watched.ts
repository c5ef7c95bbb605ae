// Which files of a project can change what its sources give.
import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { isInside } from '../../host/paths.js';
import { isProjectsOwn } from './content.js';
import { goarcFiles } from './goa-project.js';
import { isLitter } from './scan.js';
import { readSources, type SourceProject } from './sources.js';

/** Files, and folders with all below them: the sources, what their recipes copy from, and the project's builder. */
export function watchedPaths(project: SourceProject): string[] {
  const { folder, builder = '' } = project;
  const sources = [...readSources(project).values()];
  const scripts = [builder, ...builder.split(/\s+/)].filter(Boolean).map((word) => resolve(folder, word));
  const paths = new Set([
    ...project.sources.map((entry) => entry.folder),
    ...sources.flatMap((source) => source.repository ?? []),
    ...sources.flatMap((source) => (source.goa ? goarcFiles(folder, source.folder) : [])),
    ...scripts.filter((path) => isInside(folder, path) && existsSync(path)),
  ]);
  return [...paths].filter((path) => ![...paths].some((other) => other !== path && isInside(other, path)));
}

/** False for what a change to means nothing: an editor's backup, git's files, Goa's var/, and what `depot` writes. */
export function isWatched({ folder }: SourceProject, path: string): boolean {
  const steps = relative(folder, path).split('/');
  const isOfGoa = (step: string, at: number): boolean =>
    step === 'var' &&
    ['artifacts', 'pkg', 'raw'].some((name) => existsSync(resolve(folder, ...steps.slice(0, at), name)));
  return !steps.some(isLitter) && !steps.some(isOfGoa) && !isProjectsOwn(folder, resolve(folder, steps[0] ?? ''));
}

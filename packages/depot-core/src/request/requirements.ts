// From a project's files to what it asks for.
import { formatArchiveName, packageOf, parseArchiveName, userOf } from '../archive/path.js';
import { packageIn } from '../project/locked-names.js';
import { type Machine, onBoard, type Project } from '../project/project-file.js';
import type { Requirements } from '../project/requirements.js';
import { classifyFile } from './input.js';
import { archivesIn } from './scenario.js';

async function requirementsOnBoard(project: Project): Promise<Requirements> {
  const { board, kernel, packages, scenario } = project;
  const named = scenario === undefined ? undefined : await archivesIn(await classifyFile(scenario), { board });
  const arch = project.arch ?? (board === undefined ? named?.arch : undefined);
  const allHaveArch = packages.length > 0 && packages.every((word) => parseArchiveName(word).arch !== undefined);
  const binary = board !== undefined || arch !== undefined || allHaveArch;
  // A version in `packages` decides what the scenario leaves open.
  const own = new Set(packages.map(packageIn));
  const isDecided = (word: string): boolean => parseArchiveName(word).version === undefined && own.has(packageIn(word));
  const options = { board, kernel, arches: arch === undefined ? undefined : [arch], binary, apis: true };
  const systemAmong: Requirements['systemAmong'] = (known) => [
    ...packages,
    ...(named?.wordsAmong(known).filter((word) => !isDecided(word)) ?? []),
  ];
  const hasShortNames = scenario !== undefined;
  if (project.sources.length === 0) return { project, options, systemAmong, wordsAmong: systemAmong, hasShortNames };

  const sources = (await import('../project/sources/sources.js')).readSources(project);
  const { leavesUserOpen, listedOfOthers } = await import('../project/sources/lists.js');
  return {
    project,
    sources,
    options,
    systemAmong,
    wordsAmong(known): string[] {
      const listed = listedOfOthers(project, sources, known).map(({ name }) => formatArchiveName(name));
      const others = systemAmong(known).filter((word) => !sources.has(packageIn(word)));
      return [...new Set([...others, ...listed.filter((word) => !isDecided(word))])];
    },
    placeInLists: (word) =>
      listedOfOthers(project, sources, { archives: new Map() }).find(
        ({ name }) => packageOf({ ...name, user: userOf(word) }) === packageIn(word),
      )?.place,
    hasShortNames: hasShortNames || (project.providers.length !== 1 && leavesUserOpen(project, sources)),
  };
}

export async function requirementsOf(project: Project): Promise<Requirements> {
  const on = (machine: Machine): Promise<Requirements> => requirementsOnBoard(onBoard(project, machine));
  const [first, otherBoards] = await Promise.all([on(project), Promise.all(project.otherBoards.map(on))]);
  return { ...first, project, otherBoards };
}

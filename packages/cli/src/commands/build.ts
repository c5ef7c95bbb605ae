import { pathOf } from '@eris-depot/core/archive/lookup';
import { counterpart, parseArchiveName } from '@eris-depot/core/archive/path';
import type { ArchiveReader } from '@eris-depot/core/archive/reader';
import { type Build, buildArchives } from '@eris-depot/core/recipe/build';
import type { Task } from '@eris-depot/core/task';
import { defineCommand, UsageError } from '../command.js';
import { JOBS_OPTION, jobsOf } from '../options/numbers.js';
import { namesFile, SCENARIO_OPTIONS } from '../options/scenario.js';
import { BOARD_OPTIONS, SELECTION, SELECTION_OPTIONS, selectFromStore } from '../options/selection.js';
import { table } from '../output/table.js';

/** A bin archive without a version stands for that of the newest src, which may not have been built yet. */
function withSourceVersion(reader: ArchiveReader, word: string, task: Task): string {
  if (namesFile(word) || !/^[^/:]+\/(bin|dbg)\//.test(word)) return word;
  const name = parseArchiveName(word);
  if (name.version !== undefined) return word;
  return counterpart(pathOf(reader, { ...name, type: 'src', arch: undefined }, task), 'bin', name.arch);
}

function summary(builds: readonly Build[]): string {
  const counts = new Map<string, number>();
  for (const { status } of builds) counts.set(status, (counts.get(status) ?? 0) + 1);
  return [...counts].map(([status, count]) => `${count} ${status}`).join(', ') || 'nothing to build';
}

export default defineCommand({
  operands: { selection: SELECTION },
  options: {
    with: {
      type: 'string',
      demandOption: true,
      describe: 'The builder: a command that gets a bin archive as its last argument, and makes it in $DEPOT_DIR',
    },
    identity: {
      type: 'string',
      describe: 'What the builder and its tool chain are called in the cache; by default the text of --with',
    },
    arch: { ...SELECTION_OPTIONS.arch, describe: 'Build for this arch, such as x86_64' },
    ...BOARD_OPTIONS,
    ...SCENARIO_OPTIONS,
    debug: { type: 'boolean', describe: 'Ask the builder for dbg archives too, with DBG=1' },
    check: { type: 'boolean', conflicts: 'missing', describe: 'Build again, and show the files that differ' },
    missing: { type: 'boolean', describe: 'Build only the bin archives that the store lacks' },
    replace: { type: 'boolean', conflicts: 'check', describe: 'Rebind names that the store has with other content' },
    jobs: JOBS_OPTION,
  },
  examples: [
    [
      'depot build ada/pkg/hello --board linux --with ~/genode/tool/depot/build',
      'Build all that it takes to boot a pkg',
    ],
    ['depot build ada/src/hello --arch x86_64 --with ./build.sh --check', 'See whether a build can be reproduced'],
  ],
  async run(args, session): Promise<void> {
    const { with: command, identity, debug, check, missing, replace } = args;
    const { output, task } = session;
    const jobs = jobsOf(args);
    // The shell would take the archive, which is appended, for the next command.
    if (/(^|[;&|])\s*$/.test(command)) throw new UsageError('--with has to end in a command that takes an argument');
    const reader = await session.reader();
    const words = args.selection.map((word) => withSourceVersion(reader, word, task));
    const scope = { binary: undefined, source: undefined, debug: undefined };
    const selection = await selectFromStore({ ...args, ...scope, selection: words }, session);
    const { builds, problems, urn } = await buildArchives(await session.store(), selection, {
      ...task,
      ...{ command, identity, debug, check, missing, replace, jobs },
      onProblem: (problem) => output.problem(problem),
    });
    output.result({ builds, urn, problems: problems.map(({ code, message }) => ({ code, message })) }, [
      ...table(builds.map(({ status, path }) => [status, path])),
      ...(urn ? [urn] : []),
    ]);
    output.note(summary(builds));
  },
});

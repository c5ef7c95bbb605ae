// The stand-ins for tool/depot. As a command does, each calls one operation and prints; but it prints as Genode's tool does.
import {
  type Task,
  type ToolDependenciesOptions,
  type ToolDependenciesResult,
  type ToolExtractOptions,
  type ToolExtractResult,
  toolCreate,
  toolDependencies,
  toolDownload,
  toolExtract,
  toolPublish,
} from '@eris-depot/core';
import type { MakeLine } from './make-line.js';

export interface StandIn {
  readonly summary: string;
  readonly variables: readonly string[];
  /** Returns whether it has succeeded. */
  run(line: MakeLine, task: Task, print: (lines: readonly string[]) => void): Promise<boolean>;
}

/** These steer the makefiles of Genode's tools, or name the programs that verify for them. Neither is needed here. */
const OF_MAKEFILES = ['DEPOT_TOOL_DIR', 'VERBOSE', 'GPG', 'SQ'];
const COMMON = ['DEPOT_DIR', 'PUBLIC_DIR', 'GENODE_DIR', 'REPOSITORIES', 'DBG', ...OF_MAKEFILES];
const EXTRACTING = [...COMMON, 'FORCE', 'UPDATE_VERSIONS', 'VERSION_CMD', 'PREPARE_PORTS'];
const FOR_THE_BUILDER = ['CCACHE', 'KEEP_BUILD_DIR', 'CROSS_DEV_PREFIX', 'REQUIRED_GCC_VERSION', 'BUILD_ARG'];

/** As in make, every value but the empty one switches on, even 0. */
function commonOptions({ variables }: MakeLine, task: Task): ToolDependenciesOptions {
  return {
    ...task,
    depotDir: variables.DEPOT_DIR,
    publicDir: variables.PUBLIC_DIR,
    genodeDir: variables.GENODE_DIR,
    repositories: variables.REPOSITORIES?.split(/\s+/).filter(Boolean),
    dbg: Boolean(variables.DBG),
    sharedStore: process.env.DEPOT_STORE,
  };
}

function extractOptions(line: MakeLine, task: Task): ToolExtractOptions {
  const { FORCE, UPDATE_VERSIONS, VERSION_CMD, PREPARE_PORTS } = line.variables;
  return {
    ...commonOptions(line, task),
    force: Boolean(FORCE),
    updateVersions: Boolean(UPDATE_VERSIONS),
    versionCmd: VERSION_CMD || undefined,
    preparePorts: PREPARE_PORTS === '1',
    jobs: line.jobs,
  };
}

/** Goa reads the indented paths. */
function gapLines({ unversioned, missing }: ToolDependenciesResult): string[] {
  const section = (title: string, paths: readonly string[]): string[] =>
    paths.length === 0 ? [] : [`Error: ${title}:`, ...paths.map((path) => `       ${path}`)];
  return [...section('version not specified', unversioned), ...section('incomplete or missing archives', missing)];
}

const extractionLines = ({ created, removed }: ToolExtractResult): string[] => [
  ...removed.map((path) => `removing stale binary archive ${path}`),
  ...created.map(({ path, isNewVersion }) => `created ${path}${isNewVersion ? ' (new version)' : ''}`),
];

export const STAND_INS: ReadonlyMap<string, StandIn> = new Map(
  Object.entries<StandIn>({
    dependencies: {
      summary: 'Show the dependencies of depot content',
      variables: COMMON,
      async run(line, task, print) {
        const result = await toolDependencies(line.goals, commonOptions(line, task));
        const gaps = gapLines(result);
        print(gaps.length > 0 ? gaps : result.archives);
        return gaps.length === 0;
      },
    },
    download: {
      summary: 'Download and verify depot content',
      variables: [...COMMON, 'FORCE_DOWNLOAD'],
      async run(line, task, print) {
        const forceDownload = Boolean(line.variables.FORCE_DOWNLOAD);
        const { written, failed } = await toolDownload(line.goals, { ...commonOptions(line, task), forceDownload });
        print(
          written.map((path) => `download ${path}${/^[^/]+\/(index\/|image\/index$)/.test(path) ? '' : '.tar'}.xz`),
        );
        return failed.length === 0;
      },
    },
    publish: {
      summary: 'Compress and sign depot content for publishing',
      // All cores compress, whatever XZ_THREADS says.
      variables: [...COMMON, 'XZ_THREADS'],
      async run(line, task, print) {
        const result = await toolPublish(line.goals, { ...commonOptions(line, task), gpgCommand: line.variables.GPG });
        const gaps = gapLines(result);
        print([...gaps, ...result.published.map((file) => `publish ${file}`)]);
        return gaps.length === 0;
      },
    },
    extract: {
      summary: 'Make api, src, raw and pkg archives from the recipes of a Genode checkout',
      variables: EXTRACTING,
      async run(line, task, print) {
        print(extractionLines(await toolExtract(line.goals, extractOptions(line, task))));
        return true;
      },
    },
    create: {
      summary: 'Make archives from the recipes of a Genode checkout, and build their binaries',
      variables: [...EXTRACTING, 'REBUILD', ...FOR_THE_BUILDER],
      async run(line, task, print) {
        const { REBUILD } = line.variables;
        const given = [...FOR_THE_BUILDER, 'VERBOSE'].filter((name) => line.variables[name] !== undefined);
        await toolCreate(line.goals, {
          ...extractOptions(line, task),
          rebuild: REBUILD === undefined ? undefined : REBUILD !== '',
          buildVariables: Object.fromEntries(given.map((name) => [name, line.variables[name] ?? ''])),
          onExtracted: (extraction) => print(extractionLines(extraction)),
        });
        return true;
      },
    },
  }),
);

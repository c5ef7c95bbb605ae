// The three builders of a source: the project's own command, Genode's build system, and Goa.
import * as fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { type ArchivePath, partsOf } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import type { BuildNames } from '../../recipe/build-plan.js';
import { type BuilderRun, commandWords, runBuildStep } from '../../recipe/builder.js';
import { withoutMakeFlags } from '../../recipe/environment.js';
import { exportWithGoa, findGoa, goaProjectIn } from '../../recipe/goa.js';
import { type ContentContext, FOR_GOA_BUILD } from './content.js';
import { goaSettings } from './goa-project.js';
import { Identity } from './identity.js';
import { type SourceFile, type SourceFiles, textFile } from './snapshot.js';
import type { Source } from './sources.js';

export interface Builder {
  /** Changes whenever the builder or its tool chain does. */
  readonly identity: string;
  /** The compiler's path, as far as the builder's scripts and settings tell it. */
  compilerFor(arch: string): string | undefined;
  /** Where the files of the src archive go, and which they are. By default they lie in the depot as an archive. */
  lay?(job: BuildNames, depot: string, files: SourceFiles): { folder: string; files: SourceFiles };
  /** Whether it has left a build directory in `depot`, and whether it would notice a change to this file there. */
  isKept(job: BuildNames, depot: string): boolean;
  notices(file: string, job: BuildNames, depot: string): boolean;
  /** Fills the folders of the bin and dbg archives. Returns how it failed, if it did. */
  run(job: BuildNames, run: BuilderRun): Promise<string | undefined>;
}

/** Make knows of these from the compiler. It may not know of a linker script, or of a file that `.incbin` reads. */
const IS_COMPILED = /\.(c|cc|cpp|S|h|hh|hpp)$/;

const identityOf = (identity: Identity, more = ''): Pick<Builder, 'identity' | 'compilerFor'> => ({
  identity: identity.digest() + more,
  compilerFor: (arch) => identity.compilerFor(arch),
});

/** The user's own build command. It may leave anything behind, so each build starts from a clean depot. */
function commandBuilder(command: string, context: ContentContext): Builder {
  const { project, genode } = context;
  const identity = new Identity(context).addCommand(command);
  return {
    ...identityOf(genode === undefined ? identity : identity.addCheckout(genode)),
    isKept: () => false,
    notices: () => false,
    run: (job, run) => runBuildStep(job, run, [...commandWords(command, project.folder), job.bin]),
  };
}

/** Takes from a build directory what Genode's builder would: all of bin/, and the files of debug/ that end in .debug. */
function takeResults(directory: string, { bin, dbg }: BuildNames, depot: string): void {
  const copy = (from: string, to: string, names: readonly string[]): void => {
    fs.mkdirSync(to, { recursive: true });
    for (const name of names) {
      const path = join(from, name);
      if (fs.statSync(path).isDirectory()) copy(path, join(to, name), fs.readdirSync(path));
      else fs.copyFileSync(path, join(to, basename(name)));
    }
  };
  const [programs, symbols] = [join(directory, 'bin'), join(directory, 'debug')];
  const isShown = (name: string): boolean => !name.startsWith('.');
  copy(programs, join(depot, bin), fs.readdirSync(programs).filter(isShown));
  const all = fs.readdirSync(symbols, { recursive: true, encoding: 'utf8' });
  copy(
    symbols,
    join(depot, dbg),
    all.filter((name) => name.endsWith('.debug')),
  );
}

/**
 * tool/depot/build always starts a new build directory, but it can be told to leave it there. So it does the first
 * build, and make does the later ones in that directory.
 */
function genodeBuilder(genode: string, context: ContentContext): Builder {
  const program = join(genode, 'tool/depot/build');
  if (!fs.existsSync(program)) {
    throw new DepotError('not-a-checkout', `${genode} is not a Genode checkout: it has no tool/depot/build`, {
      hint: 'set GENODE_DIR to the folder that holds "repos" and "tool"',
    });
  }
  const directoryOf = ({ bin }: BuildNames, depot: string): string => join(depot, `${bin}.build`);
  const isSetUp = (job: BuildNames, depot: string): boolean => fs.existsSync(join(directoryOf(job, depot), 'Makefile'));
  return {
    ...identityOf(new Identity(context).addCheckout(fs.realpathSync(genode))),
    isKept: isSetUp,
    notices: (file) => IS_COMPILED.test(file),
    async run(job: BuildNames, given: BuilderRun): Promise<string | undefined> {
      const env = { ...withoutMakeFlags(process.env), MAKEFLAGS: `-j${availableParallelism()}`, KEEP_BUILD_DIR: '1' };
      const [run, directory] = [{ ...given, env }, directoryOf(job, given.depot)];
      const [isKept, done] = [isSetUp(job, run.depot), join(directory, '.has-succeeded')];
      // The goal "again" does not look for the targets and their libraries anew. They are the same while no makefile changes.
      const isKnown = fs.existsSync(done) && /^again:/m.test(fs.readFileSync(join(directory, 'Makefile'), 'utf8'));
      const make = ['make', '--no-print-directory', '-C', directory, ...(isKnown ? ['again'] : [])];
      const ending = await runBuildStep(job, run, isKept ? make : [program, job.bin]);
      if (ending === undefined && isKept) takeResults(directory, job, run.depot);
      if (ending === undefined && isSetUp(job, run.depot)) fs.writeFileSync(done, '');
      return ending;
    },
  };
}

/** The settings of a goarc that say how to compile. The others name folders, users and versions, which are given here. */
const COMPILER_SETTINGS =
  /^(cross_dev_prefix|toolchain_version|olevel|warn_strict|with_backtrace|cc_march|ld_march|cc_cxx_opt_std)$/;

/** Goa takes no short form in used_apis. */
function inLongForm(user: string, list: SourceFile | undefined): SourceFile {
  return textFile((list?.text ?? '').replace(/^(?=[^/\n]+\/[^/\n]+$)/gm, () => `${user}/api/`));
}

function goaBuilder(source: Source, context: ContentContext): Builder {
  const { project } = context;
  const settings = new Map(
    [...goaSettings(project.folder, source.folder)].filter(([name]) => COMPILER_SETTINGS.test(name)),
  );
  const goarc = [...settings].map(([name, value]) => `set ${name} {${value}}\n`).join('');
  const common = (depot: string): string => join(depot, 'var', 'kept.var');
  /** A plain makefile knows of no header, unless the compiler has written down which it read. */
  const tracksHeaders = (depot: string, src: ArchivePath): boolean =>
    fs
      .readdirSync(common(depot), { recursive: true, encoding: 'utf8' })
      .some((name) => /(\.d|\.ninja_deps)$/.test(name) && name.startsWith(`${partsOf(src).name}/build/`));
  return {
    ...identityOf(new Identity(context).addGoa(findGoa(), settings), ` ${goarc}`),
    lay: ({ src }, depot, files) => ({
      folder: goaProjectIn(depot, src),
      files: new Map([
        // Goa exports no archive without a licence. This one stays in the workspace.
        ['LICENSE', textFile('')],
        // With "import" Goa would download the sources again.
        ...[...files].filter(([name]) => name !== 'import'),
        ['used_apis', inLongForm(source.user, files.get('used_apis'))],
        ['version', textFile(`${partsOf(src).version}\n`)],
        ['goarc', textFile(goarc)],
      ]),
    }),
    isKept: (_, depot) => fs.existsSync(common(depot)),
    notices: (file, { src }, depot) =>
      /\.(c|cc|cpp|cxx|rs)$/.test(file) || (/\.(h|hh|hpp)$/.test(file) && tracksHeaders(depot, src)),
    run(job: BuildNames, given: BuilderRun): Promise<string | undefined> {
      const run = { ...given, env: withoutMakeFlags(process.env) };
      return exportWithGoa(job, { ...run, common: common(run.depot) }, (words) => runBuildStep(job, run, words));
    },
  };
}

/** The files of a src archive. Goa's build reads some more of its project. */
export const archiveFiles = ({ layout }: Source, files: SourceFiles): SourceFiles =>
  layout === 'goa' ? new Map([...files].filter(([name]) => !FOR_GOA_BUILD.test(name))) : files;

/** The name of a source's builder. Sources for which it is equal share one builder. */
export const builderNameOf = (source: Source, { project }: ContentContext): string =>
  project.builder === 'goa' || (project.builder === undefined && source.layout === 'goa') ? `goa ${source.folder}` : '';

export function builderOf(source: Source, context: ContentContext): Builder {
  const { project, genode } = context;
  if (builderNameOf(source, context) !== '') return goaBuilder(source, context);
  const command = project.builder;
  const path = command === undefined ? '' : resolve(project.folder, command);
  if (path.endsWith('/tool/depot/build') && fs.existsSync(path))
    return genodeBuilder(resolve(path, '../../..'), context);
  if (command !== undefined) return commandBuilder(command, context);
  if (genode !== undefined) return genodeBuilder(resolve(genode), context);
  throw new DepotError('no-checkout', `building ${source.name} needs a Genode checkout`, {
    hint: 'name it with "depot config genode DIR" or GENODE_DIR, or name another builder under [build] in depot.toml',
  });
}

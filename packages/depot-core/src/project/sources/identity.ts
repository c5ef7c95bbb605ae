// What a builder is made of: its scripts, Genode's or Goa's build system, and the tool chain. A change to any of them
// gives every source another key.
import * as fs from 'node:fs';
import { basename, delimiter, dirname, extname, join, resolve } from 'node:path';
import { isPattern, matchesPattern } from '../../archive/pattern.js';
import { genodePrefix, toolChainOf } from '../../genode/tool-chains.js';
import { homeFolder } from '../../host/home.js';
import { isInside, statusOf } from '../../host/paths.js';
import { readListFile } from '../../recipe/folders.js';
import { settingsInGoarc } from '../../recipe/goa.js';
import { isFirstSight } from '../../task/memo.js';
import { type ContentContext, isProjectsOwn } from './content.js';
import { scanOf } from './quick-scan.js';
import { describeFile, digestOf, type ScannedFile, scan } from './scan.js';
import { takeSnapshot } from './snapshot.js';

/** Variables through which make and compilers are told what to do. */
const TOOL_VARIABLES =
  /^(CC|CXX|CPP|LD|AS|(C|CXX|CPP|LD)FLAGS|CROSS_DEV_PREFIX|CUSTOM_\w+|(CC|CXX|LD)_(OPT|DEF|OLEVEL|MARCH|WARN|CXX_\w+)|COVERAGE|SANITIZE_UNDEFINED)$/;
const WRITTEN = /(?:>|\btee(?: -a)?\s|\btouch\s|\bmkdir(?: -p)?\s|\s-o\s)\s*["']?([\w./+@~-]+)/g;
const KEYWORDS = new Set('case in esac if then else fi for while do done exec exit set cd echo'.split(' '));
const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];
/** Scripts in these languages load their neighbours by names that are not those of the files. */
const LOADS_MODULES = /\.(py|[cm]?js|pl|rb|tcl|lua)$/;
const TOOL_CHAIN = ['gcc', 'g++', 'as', 'ld', 'ar', 'objcopy', 'strip'];
const BUILD_SYSTEM = [
  'tool/depot/build',
  'tool/depot/mk',
  'tool/builddir/build.mk',
  'repos/base/mk',
  'repos/base/etc',
  'repos/base/src/ld',
];

/** A larger file, of the project or elsewhere, is known by its size and time and is not read. */
const OWN_BYTES = 1024 * 1024;
const SCRIPT_BYTES = 16 * 1024;
/** How far scripts are followed that name scripts. */
const MOST_LEVELS = 4;

/** What else a command of the project may mean: patterns, quoted names with spaces, and the files that make reads. */
function wordsOfCommand(text: string): string[] {
  const patterns = (text.match(/[\w./+@~*?-]+/g) ?? []).filter(isPattern);
  const quoted = [...text.matchAll(/"([^"\n]*)"|'([^'\n]*)'/g)].map((match) => match[1] ?? match[2] ?? '');
  const spaced = quoted.filter((word) => /^[\w./+@~-]+( [\w./+@~-]+)+$/.test(word));
  return [...patterns, ...spaced, ...(/\bg?make\b/.test(text) ? MAKEFILES : [])];
}

/** Collects facts about files and variables. A file of the project is named relative to it, so that clones agree. */
export class Identity {
  readonly #project: string;
  readonly #workspace: string;
  /** The folders in the project that are no part of a builder: those of the sources, and the store. */
  readonly #apart: readonly string[];
  readonly #searched = [...new Set(process.env.PATH?.split(delimiter))].filter((each) => each && statusOf(each));
  readonly #facts: string[] = [];
  readonly #seen = new Set<string>();

  /** The names of the files and folders that a command's scripts write. Unset for any other builder. */
  #written: Set<string> | undefined;
  /** The folders and patterns of the project that those scripts name. */
  readonly #gathered = new Set<string>();

  constructor({ project: { folder: project, sources }, store, workspace }: ContentContext) {
    this.#apart = [store, ...sources.map(({ folder }) => folder).filter((folder) => folder !== project)];
    this.#project = project;
    this.#workspace = workspace;
    for (const name of Object.keys(process.env)
      .filter((each) => TOOL_VARIABLES.test(each))
      .sort()) {
      this.#facts.push(`${name}=${process.env[name]}`);
      this.#addNamedIn(process.env[name] ?? '', project, MOST_LEVELS);
    }
    this.#addToolChain(process.env.CROSS_DEV_PREFIX);
  }

  digest(): string {
    return digestOf(this.#facts.join('\n'));
  }

  /** The first compiler that was met, unless its name says that it is for another arch. */
  compilerFor(arch: string): string | undefined {
    const family = toolChainOf(arch).genode;
    return [...this.#seen].find((path) => {
      const named = /x86|aarch64|arm|riscv/.exec(basename(path))?.[0] ?? family;
      return /[/-](gcc|g\+\+|cc|c\+\+|clang|clang\+\+)$/.test(path) && named === family && statusOf(path)?.isFile();
    });
  }

  /** A shell command, with the programs and scripts that it names, and those that they name. */
  addCommand(command: string): this {
    this.#facts.push(command);
    const written = new Set(['__pycache__']);
    this.#written = written;
    this.#addProgram(resolve(this.#project, command), MOST_LEVELS);
    this.#addNamedIn(command, this.#project, MOST_LEVELS);
    this.#written = undefined;
    // Last, since any of the scripts may tell that a file is a result.
    for (const place of this.#gathered) this.#addGathered(place, written);
    return this;
  }

  addCheckout(genode: string): this {
    this.#facts.push(genode);
    this.#addFiles(BUILD_SYSTEM.map((part) => join(genode, part)));
    const settings = readListFile(join(genode, 'repos/base/etc/tools.conf')) ?? '';
    for (const [, name, value = ''] of settings.matchAll(/^\s*(?:\w+\s+)?(\w+)\s*[?:]?=\s*(.*)/gm)) {
      if (name === 'CROSS_DEV_PREFIX') this.#addToolChain(value.trim());
      else this.#addNamedIn(value, genode, MOST_LEVELS);
    }
    this.#addNamedIn(
      readListFile(join(genode, 'tool/depot/build'))?.match(/^#![^\n]*sh\b.*/s)?.[0] ?? '',
      genode,
      MOST_LEVELS,
    );
    return this;
  }

  /** `own` are the settings of the Goa project. */
  addGoa(program: string, own: ReadonlyMap<string, string>): this {
    const share = resolve(program, '../../share/goa');
    const files = [join(share, 'goarc'), '/goarc', join(homeFolder(), 'goarc')];
    this.#facts.push(program);
    this.#addFiles([program, join(share, 'lib'), join(share, 'ld'), ...files]);
    const settings = new Map([...files.map(readListFile).flatMap(settingsInGoarc), ...own]);
    this.#addToolChain(settings.get('cross_dev_prefix')?.replace(/^~/, homeFolder()));
    for (const arch of ['x86_64', 'arm_v8a']) this.#addToolChain(genodePrefix(settings.get('toolchain_version'), arch));
    return this;
  }

  #addToolChain(prefix: string | undefined): void {
    if (prefix === undefined || !isFirstSight(this.#seen, `prefix ${prefix}`)) return;
    this.#addNamedIn(TOOL_CHAIN.map((tool) => `${prefix}${tool}`).join(' '), this.#project, MOST_LEVELS);
  }

  /** Files and folders. The first names them in the cache. */
  #addFiles(paths: readonly string[]): void {
    const filesAt = (path: string): ScannedFile[] => {
      const status = statusOf(path);
      if (status?.isDirectory()) return scan(path).map((file) => ({ ...file, name: file.path }));
      return status?.isFile() ? [describeFile(path, path, status)] : [];
    };
    const cache = join(this.#workspace, 'scans', digestOf(paths[0] ?? ''));
    this.#facts.push(
      takeSnapshot(
        scanOf(() => paths.flatMap(filesAt)),
        cache,
      ).digest,
    );
  }

  /** All files below a folder of the project, or the files that a pattern matches. */
  #addGathered(place: string, written: ReadonlySet<string>): void {
    const takes = (path: string): boolean =>
      !written.has(basename(path)) &&
      !isProjectsOwn(this.#project, path) &&
      !this.#apart.some((folder) => isInside(folder, path));
    const [folder, pattern] = isPattern(basename(place)) ? [dirname(place), basename(place)] : [place];
    if (!takes(folder) || !statusOf(folder)?.isDirectory()) return;
    const matches = (name: string): boolean => pattern === undefined || matchesPattern(name, pattern);
    const files = scanOf(() => scan(folder, { takes: (name, path) => matches(name) && takes(path) }));
    this.#facts.push(takeSnapshot(files, join(this.#workspace, 'scans', digestOf(`named ${place}`))).digest);
  }

  /** Any file of the project counts, and elsewhere only programs and scripts. */
  #addProgram(path: string, levels: number): void {
    const status = isFirstSight(this.#seen, path) ? statusOf(path) : undefined;
    const isScript = /(\.(sh|bash|mk|py|conf)|[mM]akefile)$/.test(path);
    const isOwn = isInside(this.#project, path) && !isProjectsOwn(this.#project, path);
    if (isOwn && this.#written) {
      const isFolder = status?.isDirectory() && path !== this.#project;
      // A lone "*" is more often a case of the shell's than all files.
      if (isFolder || /[*?].*\w|\w.*[*?]/.test(basename(path))) this.#gathered.add(path);
      if (status?.isFile() && LOADS_MODULES.test(path)) this.#gathered.add(join(dirname(path), `*${extname(path)}`));
    }
    if (!status?.isFile() || !(isOwn || status.mode & 0o111 || isScript)) return;
    const name = isOwn ? path.slice(this.#project.length) : path;
    const bytes = status.size <= (isOwn ? OWN_BYTES : SCRIPT_BYTES) ? fs.readFileSync(path) : undefined;
    this.#facts.push(`${name} ${bytes ? digestOf(bytes) : `${status.size} ${status.mtimeMs} ${status.ctimeMs}`}`);
    if (path.endsWith('/tool/depot/build') && isFirstSight(this.#seen, 'checkout'))
      this.addCheckout(resolve(path, '../../..'));
    else if (bytes && levels > 0 && !bytes.includes(0)) this.#addNamedIn(bytes.toString(), dirname(path), levels - 1);
  }

  /** Takes each word of a script, and the value of each variable in it, for the name of a file. */
  #addNamedIn(script: string, folder: string, levels: number): void {
    const code = script.replace(/(^|\s)#.*|\becho "[^"$`]*"/gm, '');
    const assigned = new Map([...code.matchAll(/\b(\w+)=["']?([\w./+-]+)/g)].map(([, name, value]) => [name, value]));
    const expanded = code.replace(
      /\$\{?(\w+)\}?"?/g,
      (_, name: string) => assigned.get(name) ?? process.env[name] ?? ' ',
    );
    const text = `${code} ${expanded}`;
    // What a script writes, such as its log, differs after each build.
    const written = new Set([...text.matchAll(WRITTEN)].map(([, word]) => word));
    for (const word of written) this.#written?.add(basename(word ?? ''));
    const words = [
      ...(text.replace(/:-|\s-[ILCfT](?=[\w./])/g, ' ').match(/[\w./+@~-]{2,}/g) ?? []),
      ...(this.#written ? wordsOfCommand(text) : []),
    ];
    for (const word of words) {
      if (
        word.length > 255 ||
        /^(-|[\d.]+$)/.test(word) ||
        KEYWORDS.has(word) ||
        written.has(word) ||
        !isFirstSight(this.#seen, `${word} in ${folder}`)
      )
        continue;
      // A word such as /lib.sh may follow "$(dirname "$0")". All folders of the PATH count, since ccache hides the compiler.
      const own = [resolve(this.#project, word.replace(/^~/, homeFolder())), join(folder, word)];
      for (const path of word.includes('/') ? own : [...own, ...this.#searched.map((each) => `${each}/${word}`)])
        this.#addProgram(path, levels);
    }
  }
}

// Bundles the command into one script, and compiles that ahead. Node takes longer to load and compile a program file
// by file than most commands take to run. docs/reference/benchmarks.md says what each of the TRICKS saves.
// Usage, for that benchmark: node scripts/bundle-command.js FOLDER [TRICK TO LEAVE OUT]...
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'rolldown';
import { COMMON, INLINED, isImported } from './bundle.js';

const TRICKS = ['compiled-code', 'rewritten-dependencies'];

/** Only their JavaScript goes into the command. package.json pins them, so that it fits the installed add-on. */
const WITH_ADDON = ['level', 'classic-level'];

/** Of htmlparser2 only the tokenizer is used, and only for XML, so its tables for HTML can go. */
const onlyXml = {
  name: 'only-xml',
  load(id) {
    if (id.endsWith('/htmlparser2/dist/index.js'))
      return "export { default as Tokenizer, QuoteType } from './Tokenizer.js';";
    return id.endsWith('/entities/dist/generated/decode-data-html.js')
      ? 'export const htmlDecodeTree = undefined;'
      : null;
  },
};

const LAZY = '\0lazy:';
/** Node has loaded these before any script runs. */
const PRELOADED = /^(node:)?(buffer|events|fs|path|url|util)$/;

/** Many modules import these, and few runs call them. */
const SELDOM_CALLED = /:node:(child_process|crypto|os|fs\/promises|timers\/promises)$/;

/** Code for an object that acts as the module `loaded`, and loads it when it is first looked into. */
const onFirstUse = (loaded) => `new Proxy({}, {
  get: (known, name) => (known[name] ??= ${loaded}[name]),
  ownKeys: (known) => Object.keys(Object.assign(known, ${loaded})),
})`;

/** In a single file, each import would be loaded at the start. A module around it puts that off until its use. */
const lazyImports = (inlined, rewrites) => ({
  name: 'lazy-imports',
  resolveId(id, importer) {
    if (importer?.startsWith(LAZY) || PRELOADED.test(id)) return { id, external: true };
    return isImported(id, inlined) ? { id: LAZY + id, moduleSideEffects: false } : null;
  },
  load(id) {
    // Every module is now this one file, which has a `require` already.
    if (rewrites && id === `${LAZY}node:module`) return 'export const createRequire = () => require;';
    if (!id.startsWith(LAZY)) return null;
    const loaded = `require(${JSON.stringify(id.slice(LAZY.length))})`;
    return `module.exports = ${rewrites && SELDOM_CALLED.test(id) ? onFirstUse(loaded) : loaded};`;
  },
});

/** An add-on is looked for beside the file that loads it, and that file has moved into the bundle. */
const addonsInPlace = {
  name: 'addons-in-place',
  transform(code, id) {
    const binding = id.match(/node_modules\/([^/]+\/binding\.js)$/)?.[1];
    if (!binding) return null;
    const folder = `require('node:path').dirname(require.resolve(${JSON.stringify(binding)}))`;
    return { code: code.replace('__dirname', folder), map: null };
  },
};

/** One CommonJS file, which Node starts sooner than any number of ES modules. */
async function bundleScript(file, entry, tricks, sourcemap) {
  const rewrites = tricks.includes('rewritten-dependencies');
  const inlined = rewrites ? [...INLINED, ...WITH_ADDON] : INLINED;
  const { output } = await build({
    ...COMMON,
    input: entry,
    platform: 'node',
    // Otherwise V8 compiles every module ahead, and each start loads all of that.
    optimization: { pifeForModuleWrappers: false },
    plugins: [rewrites && onlyXml, lazyImports(inlined, rewrites), addonsInPlace],
    output: {
      file,
      format: 'cjs',
      sourcemap,
      codeSplitting: false,
      comments: false,
      // The launcher reads the script as Latin-1, which is quickest, so it has to be ASCII.
      minify: { compress: false, mangle: { toplevel: false }, codegen: { asciiOnly: true } },
    },
  });
  return output;
}

/** A project with one source, whose builder copies a file. */
function writeProject(folder) {
  const files = {
    'depot.toml': `board = "linux"
packages = ["ada/pkg/greeter"]
sources = { "ada/src/greeter" = "greeter" }
build = { with = 'mkdir -p $DEPOT_DIR/$DEPOT_BIN && cp greeter/greeter $DEPOT_DIR/$DEPOT_BIN && true' }
`,
    'greeter/greeter': 'edited',
    'greeter/used_apis': 'greeting\n',
  };
  mkdirSync(join(folder, 'greeter'), { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** V8 compiles a function when it is first called, so the commands that should start soonest are run once. */
function compileAhead(folder) {
  const store = mkdtempSync(join(tmpdir(), 'depot-build-'));
  // The name by which launcher.ts knows this very Node.
  const compiled = join(folder, 'compiled', `${process.version}-${process.arch}-${statSync(process.execPath).size}`);
  mkdirSync(compiled, { recursive: true });
  const depot = join(folder, 'depot.cjs');
  const env = { PATH: process.env.PATH, HOME: store, DEPOT_STORE: store };
  execFileSync(process.execPath, [depot, 'add', 'fixtures/depot', '-q'], { env });
  const pkg = ['ada/pkg/greeter', '--arch', 'x86_64', '-q'];
  const lines = [
    ['--help'],
    ['deps', ...pkg],
    ['resolve', ...pkg],
    ['image', ...pkg, '-o', join(store, 'image')],
    ['--stand-in', 'dependencies', 'ada/pkg/x86_64/greeter/1', 'DEPOT_DIR=fixtures/depot'],
  ];
  for (const args of lines) {
    const line = ['--require', './scripts/save-compiled.cjs', depot, ...args];
    execFileSync(process.execPath, line, { env: { ...env, SAVE_COMPILED: join(compiled, args[0]) } });
  }
  // A run follows each edit. It cannot boot on every machine, and what it has compiled until then is saved all the same.
  const inProject = {
    cwd: writeProject(join(store, 'project')),
    env: { ...env, SAVE_COMPILED: resolve(compiled, 'run') },
  };
  execFileSync(process.execPath, [resolve(depot), 'install', '-q'], inProject);
  const saving = ['--require', resolve('scripts/save-compiled.cjs'), resolve(depot)];
  spawnSync(process.execPath, [...saving, 'run', '--timeout', '5'], inProject);
  rmSync(store, { recursive: true });
}

/** Writes the command into a folder that has the workers already, and returns its chunks. */
export async function bundleCommand(folder, tricks = TRICKS) {
  const chunks = await bundleScript(join(folder, 'main.cjs'), 'packages/cli/src/main.ts', tricks, true);
  await bundleScript(join(folder, 'depot.cjs'), 'packages/cli/src/launcher.ts', tricks, false);
  chmodSync(join(folder, 'depot.cjs'), 0o755);
  rmSync(join(folder, 'compiled'), { recursive: true, force: true });
  if (tricks.includes('compiled-code')) compileAhead(folder);
  return chunks;
}

if (process.argv[1] === import.meta.filename) {
  const [folder, ...without] = process.argv.slice(2);
  const tricks = TRICKS.filter((trick) => !without.includes(trick));
  await bundleCommand(folder, tricks);
}

// Bundles the project's TypeScript. Dependencies stay packages of their own, but for those that slow every start.
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { build } from 'rolldown';

const INLINED = ['cbor-x', 'fastest-levenshtein', 'hi-base32', 'htmlparser2', 'yargs-parser'];
/** Only their JavaScript goes into the command. package.json pins them, so that it fits the installed add-on. */
const WITH_ADDON = ['level', 'classic-level', 'fs-native-extensions'];

const dependencies = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).dependencies);

function isImported(id, inlined) {
  const isPartOf = (name) => id === name || id.startsWith(`${name}/`);
  return isBuiltin(id) || (dependencies.some(isPartOf) && !inlined.some(isPartOf));
}

/** Of htmlparser2 only the tokenizer is used, and only for XML. Its tables for HTML would slow every start by a tenth. */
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

const COMMON = { resolve: { mainFields: ['module', 'main'] }, treeshake: { moduleSideEffects: 'no-external' } };

/** ES modules, in one flat folder. */
export async function bundleModules(folder, entries) {
  const external = (id) => isImported(id, INLINED);
  return (await build({ ...COMMON, input: entries, platform: 'neutral', external, output: { dir: folder } })).output;
}

/** In a single file, each import would be loaded at the start. A module around it puts that off until its use. */
const LAZY = '\0lazy:';
/** Node has loaded these before any script runs. */
const PRELOADED = /^(node:)?(buffer|events|fs|path|url|util)$/;
const lazyImports = {
  name: 'lazy-imports',
  resolveId(id, importer) {
    if (importer?.startsWith(LAZY) || PRELOADED.test(id)) return { id, external: true };
    return isImported(id, [...INLINED, ...WITH_ADDON]) ? { id: LAZY + id, moduleSideEffects: false } : null;
  },
  load: (id) => (id.startsWith(LAZY) ? `module.exports = require(${JSON.stringify(id.slice(LAZY.length))});` : null),
};

/** An add-on is looked for beside the file that loads it, and that file has moved into the bundle. */
const addonsInPlace = {
  name: 'addons-in-place',
  transform(code, id) {
    const binding = id.match(/node_modules\/([^/]+\/binding\.js)$/)?.[1];
    if (!binding) return null;
    const file = `require.resolve(${JSON.stringify(binding)})`;
    // In the bundle all modules share one `require`, and a property of it would mislead the other loader.
    return code
      .replaceAll('require.addon', 'module.addon')
      .replace('__filename', file)
      .replace('__dirname', `require('node:path').dirname(${file})`);
  },
};

/** Node reads ASCII, and V8 holds it, at half the cost of other text. */
const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_, chunks) {
    const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const chunk of Object.values(chunks)) chunk.code = chunk.code.replace(/[\x80-\uffff]/g, escaped);
  },
};

/** One CommonJS file, which Node starts sooner than any number of ES modules. */
export async function bundleScript(file, entry, frame = {}) {
  const output = {
    ...frame,
    file,
    format: 'cjs',
    codeSplitting: false,
    comments: false,
    minify: { compress: false, mangle: { toplevel: false } },
  };
  return (
    await build({
      ...COMMON,
      input: entry,
      platform: 'node',
      // Otherwise V8 compiles every module ahead, and each start loads all of that.
      optimization: { pifeForModuleWrappers: false },
      plugins: [onlyXml, lazyImports, addonsInPlace, asciiOnly],
      output,
    })
  ).output;
}

/** The licences of the packages that have gone into these chunks. */
export function licencesOf(chunks) {
  const modules = chunks.flatMap((chunk) => chunk.moduleIds ?? []);
  const folders = new Set(modules.flatMap((id) => id.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  const texts = [...folders].sort().map((folder) => {
    const { name, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const files = readdirSync(folder).filter((file) => /^(licen[sc]e|notice)/i.test(file));
    return [`${name} (${license})\n`, ...files.map((file) => readFileSync(join(folder, file), 'utf8'))].join('\n');
  });
  return texts.join(`\n${'-'.repeat(80)}\n`);
}

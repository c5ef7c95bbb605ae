// Reads any kind of scenario file, and fills in what Sculpt would supply around it.
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { type ConfigNode, childOf, node } from '../../config/node.js';
import { DepotError } from '../../errors/error.js';
import { COMMON_ROMS } from '../../genode/roms.js';
import { COMMON_SERVICES } from '../../genode/services.js';
import type { Task } from '../../task/task.js';
import { serviceList } from '../init-nodes.js';
import { readDeploy } from './deploy-file.js';
import { readConfigFile } from './ingredients.js';
import { route } from './routes.js';
import { isSculptFile, type Scenario } from './scenario.js';
import { readSculpt } from './sculpt-file.js';

export interface ScenarioOptions {
  readonly board?: string | undefined;
  /** A configuration of `depot_deploy`, to use in place of the deploy file's own `static` and `common_routes`. */
  readonly common?: string | undefined;
  /** More folders that hold `deploy`, `launcher` or `option`. They are searched first. */
  readonly ingredients?: readonly string[] | undefined;
  readonly imports?: readonly string[] | undefined;
}

const INGREDIENT_FOLDERS = ['deploy', 'presets', 'launcher', 'option'];

/** In a Genode checkout, the "sculpt" folder of any repository may have an ingredient. */
function otherRepositories(folder: string): string[] {
  const repos = join(folder, '../..');
  if (basename(resolve(folder)) !== 'sculpt' || basename(resolve(repos)) !== 'repos') return [];
  const folders = readdirSync(repos).map((name) => join(repos, name, 'sculpt'));
  return folders.filter((other) => resolve(other) !== resolve(folder) && existsSync(other)).sort();
}

export async function readScenario(file: string, options: ScenarioOptions = {}, task: Task = {}): Promise<Scenario> {
  const folder = dirname(file);
  const above = INGREDIENT_FOLDERS.includes(basename(resolve(folder))) ? [join(folder, '..')] : [];
  const pantry = {
    folders: [...(options.ingredients ?? []), folder, ...above, ...otherRepositories(folder)],
    board: options.board ?? /-([^-]+)\.sculpt$/i.exec(basename(file))?.[1],
  };
  const scenario = isSculptFile(file)
    ? await readSculpt(file, pantry, task)
    : await readDeploy(await readConfigFile(file, task), pantry, task);
  const imports = [...scenario.imports, ...(options.imports ?? []).map((text) => ({ text }))];
  if (scenario.kind === 'init') return { ...scenario, imports };

  const config = options.common === undefined ? scenario.config : await readCommon(options.common, task);
  return { ...scenario, imports, config: withCommonRoutes(config) };
}

async function readCommon(file: string, task: Task): Promise<ConfigNode> {
  const { root } = await readConfigFile(file, task);
  if (childOf(root, 'static') || childOf(root, 'common_routes')) return root;
  throw new DepotError('bad-scenario', `${file} has neither "static" nor "common_routes"`, {
    place: root.place,
    hint: '--common takes a configuration of depot_deploy',
  });
}

/** Adds the static part and the routes that every child needs, unless the configuration has its own. */
export function withCommonRoutes(config: ConfigNode): ConfigNode {
  const parent = node('parent');
  const defaults = [
    node('static', {}, [serviceList('parent-provides', ['ROM', ...COMMON_SERVICES])]),
    node('common_routes', {}, [
      ...COMMON_ROMS.map((rom) => route('ROM', { label_last: rom }, parent)),
      ...COMMON_SERVICES.map((service) => route(service, {}, parent)),
    ]),
  ];
  // Only a `config` node holds settings: the aliases of a `deploy` node are part of the scenario.
  const own = config.type === 'config' ? config : { ...config, children: [] };
  return { ...own, children: [...own.children, ...defaults.filter(({ type }) => !childOf(own, type))] };
}

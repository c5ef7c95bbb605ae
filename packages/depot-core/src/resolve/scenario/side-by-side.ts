// The scenario of a project that has several pkgs and no scenario file: each pkg is a child of one init.
import { presentPathOf } from '../../archive/lookup.js';
import { type ArchivePath, parseArchiveName, partsOf } from '../../archive/path.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { type ConfigNode, childOf, childrenOf, node } from '../../config/node.js';
import { COMMON_SERVICES, serviceName } from '../../genode/services.js';
import { type Runtime, readRuntime, requirementsOf } from '../runtime.js';
import { withCommonRoutes } from './read.js';
import { route } from './routes.js';
import type { Scenario } from './scenario.js';

interface Started {
  readonly name: string;
  readonly path: ArchivePath;
  readonly runtime: Runtime;
}

const provides = ({ runtime }: Started, service: string): boolean =>
  childrenOf(runtime.node, 'provides').some(({ children }) =>
    children.some(({ type }) => serviceName(type) === service),
  );

/** What a pkg requires goes to the first other pkg that provides it, and otherwise to the parent. */
function routesOf(client: Started, all: readonly Started[]): ConfigNode[] {
  return requirementsOf(client.runtime.node).flatMap(({ service, label }) => {
    // Without a label, such a route would also take the sessions that a component needs in order to start.
    if (label === undefined && ['ROM', ...COMMON_SERVICES].includes(service) && service !== 'Timer') return [];
    const server = all.find((other) => other !== client && provides(other, service));
    const isFromCore = !server || (service === 'ROM' && label === 'platform_info');
    const match = service === 'ROM' ? { label_last: label } : {};
    return route(service, match, isFromCore ? node('parent') : node('child', { name: server.name }));
  });
}

/** It gets the same defaults as a pkg that is booted alone. */
function startOf(child: Started, all: readonly Started[]): ConfigNode {
  const { node: written, summary, roms } = child.runtime;
  const hasConfig = childOf(written, 'config') || summary.config || roms.some(({ label }) => label === 'config');
  const attributes = { name: child.name, caps: summary.caps ?? 100, ram: written.attributes.ram ?? '1M' };
  const content = [...(hasConfig ? [] : [node('config')]), node('route', {}, routesOf(child, all))];
  return { ...node('start', attributes, content), place: written.place };
}

/** A pkg without a runtime starts nothing, and its files become boot modules. */
export async function sideBySide(reader: ArchiveReader, pkgs: readonly string[], file: string): Promise<Scenario> {
  const started: Started[] = [];
  const imports = [];
  for (const path of new Set(pkgs.map((word) => presentPathOf(reader, parseArchiveName(word))))) {
    const runtime = await readRuntime(reader, path);
    const { name } = partsOf(path);
    const isTaken = started.some((other) => other.name === name);
    if (runtime) started.push({ name: isTaken ? `${name}-${started.length + 1}` : name, path, runtime });
    else imports.push({ text: path });
  }
  const children = started.map((child) => ({
    name: child.name,
    node: startOf(child, started),
    pkg: { text: child.path },
  }));
  const syntax = started.some(({ runtime }) => runtime.syntax === 'hid') ? 'hid' : 'xml';
  const config = withCommonRoutes(node('config'));
  return { file, syntax, kind: 'start', config, text: '', children, aliases: [], imports, spares: [] };
}

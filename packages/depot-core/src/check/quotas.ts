// Whether each child gets enough RAM and capabilities to start. Init hands them out in the order of the start nodes.
import { parseQuota, type QuotaName } from '../config/values.js';
import { type Component, called, resourceNode } from './components.js';
import type { Loaded } from './linking.js';
import type { Check } from './subject.js';

const KIB = 1024;
const WRITABLE = 2;

interface Resource {
  readonly key: QuotaName;
  readonly noun: string;
  /** What init keeps back unless it is told otherwise. */
  readonly preserved: (word: number) => number;
  /** What the sessions of a child's environment and its writable segments take. Less can never do. */
  readonly floor: (word: number, objects: readonly Loaded[]) => number;
  /** What the smallest of Genode's components takes on top of that. */
  readonly margin: number;
  readonly format: (amount: number) => string;
}

const writableBytes = (objects: readonly Loaded[]): number =>
  objects
    .flatMap(({ elf }) => elf.segments)
    .reduce((sum, { flags, memorySize }) => sum + (flags & WRITABLE ? memorySize : 0), 0);

const RESOURCES: readonly Resource[] = [
  {
    key: 'ram',
    noun: 'RAM',
    preserved: (word) => 40 * word * KIB,
    floor: (word, objects) => (56 + 24 * word) * KIB + writableBytes(objects),
    margin: 200 * KIB,
    format: (bytes) => (bytes % KIB ** 2 === 0 ? `${bytes / KIB ** 2}M of RAM` : `${Math.ceil(bytes / KIB)}K of RAM`),
  },
  {
    key: 'caps',
    noun: 'capabilities',
    preserved: () => 20,
    floor: () => 35,
    margin: 10,
    format: (caps) => `${caps} capabilities`,
  },
];

export function checkQuotas(check: Check, objectsOf: ReadonlyMap<Component, readonly Loaded[]>): void {
  const { findings, outside } = check;
  const word = /64|v8|riscv/.test(check.arch) ? 8 : 4;

  const visit = (component: Component, resource: Resource, left: number): void => {
    const { key, noun, format } = resource;
    const { place, parent, init } = component;
    const wanted = component.quota[key];
    const objects = objectsOf.get(component) ?? [];
    const floor = resource.floor(word, objects);
    const who = called(component);
    if (wanted === 0) {
      const hint = `give it the attribute "${key}"${parent ? ', or add a "default" node' : ''}`;
      findings.add('error', { code: 'quota-too-small', message: `${who} has no quota of ${noun}`, place, hint });
      return;
    }
    if (wanted !== undefined && wanted < floor + resource.margin) {
      // A system that deploys packages, such as Sculpt OS, grants its own children more when they ask.
      const managed = !outside.isCore && check.runtimeOf(component) !== undefined;
      findings.add(wanted < floor && !managed && (objects.length > 0 || wanted < floor / 2) ? 'error' : 'warning', {
        code: 'quota-too-small',
        message: `${who} has ${format(wanted)}, which is ${wanted < floor ? 'too little' : 'hardly enough'} to start it`,
        place,
        hint: `give it at least ${format(floor + resource.margin)}`,
      });
    } else if (wanted !== undefined && wanted > left && parent) {
      const starved = left < floor;
      findings.add(starved ? 'error' : 'warning', {
        code: 'quota-exceeded',
        message: `${who} is to get ${format(wanted)}, but ${called(parent.owner)} has ${left > 0 ? `at most ${format(left)}` : 'none'} left for it`,
        place,
        hint: `raise the quota of ${called(parent.owner)}, or lower those of ${starved ? 'the children before this one' : 'its children'}`,
      });
      if (starved) return;
    }
    if (!init) return;
    const preserved = parseQuota(key, resourceNode(init.config, key)?.attributes.preserve) ?? resource.preserved(word);
    let rest = Math.min(wanted ?? Infinity, left) - preserved - floor;
    for (const child of init.children.values()) {
      visit(child, resource, rest);
      rest -= child.quota[key] ?? 0;
    }
  };
  for (const resource of RESOURCES) visit(check.root, resource, Infinity);
}

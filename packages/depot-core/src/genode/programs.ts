// What Genode's own programs ask for and serve, by the name of the binary. A binary does not declare that, and for
// most sessions its code shows only that it can ask, while its configuration decides whether it does.
import { UNKNOWN_PART } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf } from '../config/node.js';
import { parseBoolean } from '../config/values.js';

/** A node that makes the program open a session. */
interface Cause {
  readonly node: ConfigNode;
  /** Absent if only the running program knows it. */
  readonly label?: string | undefined;
}

export interface Program {
  /** The sessions that it opens before it announces a service, whatever its configuration. */
  readonly opens?: readonly string[];
  /** The sessions that it opens only as its configuration says. */
  readonly configured?: Readonly<Record<string, (config: ConfigNode) => Cause[]>>;
  /** The services that it always announces. */
  readonly serves?: readonly string[];
  /** Whether its configuration lets it grant a session with that label. */
  readonly grants?: Readonly<Record<string, (config: ConfigNode, label: string) => boolean>>;
}

const isOn = (value: string | undefined): boolean => parseBoolean(value) === true;

const withNode =
  (type: string, label?: string) =>
  (config: ConfigNode): Cause[] =>
    childrenOf(config, type).map((node) => ({ node, label }));

const withFlag =
  (flag: string) =>
  (config: ConfigNode): Cause[] =>
    isOn(config.attributes[flag]) ? [{ node: config }] : [];

/** One report for each of these attributes that is switched on in the `report` node. */
const reports =
  (...labels: string[]) =>
  (config: ConfigNode): Cause[] => {
    const node = childOf(config, 'report');
    return node ? labels.filter((label) => isOn(node.attributes[label])).map((label) => ({ node, label })) : [];
  };

function labelled(nodes: readonly ConfigNode[], ...keys: string[]): Cause[] {
  return nodes.flatMap((node) => {
    const label = keys.map((key) => node.attributes[key]).find(Boolean);
    return label ? { node, label } : [];
  });
}

/** Where a part of the label is not known, a policy counts if the part before it allows a match. */
function hasPolicy(config: ConfigNode, label: string): boolean {
  const [known = '', unknown] = label.split(UNKNOWN_PART);
  const mayFit = ({ attributes }: ConfigNode): boolean => {
    const [whole, prefix = '', suffix = ''] = ['label', 'label_prefix', 'label_suffix'].map((key) =>
      attributes[key]?.trim(),
    );
    const start = whole ?? prefix;
    if (unknown !== undefined) return known.startsWith(start) || start.startsWith(known.trim());
    return known.trim() === (whole ?? known.trim()) && known.startsWith(prefix) && known.trim().endsWith(suffix);
  };
  return childOf(config, 'default-policy') !== undefined || childrenOf(config, 'policy').some(mayFit);
}

/** A policy without the attribute "root" grants nothing. */
function hasRoot(config: ConfigNode, label: string): boolean {
  return hasPolicy({ ...config, children: config.children.filter(({ attributes }) => 'root' in attributes) }, label);
}

function hasRom(config: ConfigNode, label: string): boolean {
  const isNamed = ({ attributes }: ConfigNode): boolean => ` -> ${label}`.endsWith(` -> ${attributes.name}`);
  return label.includes(UNKNOWN_PART) || childrenOf(config, 'rom').some(isNamed);
}

const FILE_SERVER: Program = { serves: ['File_system'], grants: { File_system: hasRoot } };
const ROM_OF_CONFIG: Program = { configured: { ROM: (config) => labelled([config], 'rom') } };

const PROGRAMS: ReadonlyMap<string, Program> = new Map(
  Object.entries<Program>({
    black_hole: { configured: { Uplink: withNode('uplink_client') } },
    cached_fs_rom: { opens: ['File_system'], serves: ['ROM'] },
    chroot: { serves: ['File_system'], grants: { File_system: hasPolicy }, opens: ['File_system'] },
    dummy: { configured: { Timer: withNode('sleep', '') } },
    dynamic_rom: { serves: ['ROM'], grants: { ROM: hasRom } },
    eris_rom: {
      opens: ['Block', 'Timer'],
      configured: { File_system: (config) => (config.attributes.updates === 'File_system' ? [{ node: config }] : []) },
    },
    fs_report: { serves: ['Report'] },
    fs_rom: { opens: ['File_system'], serves: ['ROM'] },
    log_terminal: { serves: ['Terminal'] },
    lx_fs: FILE_SERVER,
    nic_loopback: { serves: ['Nic'] },
    nic_router: {
      opens: ['Timer'],
      configured: { Report: withNode('report', 'state'), Nic: withNode('nic-client') },
      serves: ['Nic', 'Uplink'],
    },
    nitpicker: {
      configured: {
        Report: reports('pointer', 'hover', 'focus', 'touch', 'keystate', 'clicked', 'panorama', 'displays'),
        ROM: (config) => (config.attributes.focus === 'rom' ? [{ node: config, label: 'focus' }] : []),
        Framebuffer: withFlag('request_framebuffer'),
        Input: withFlag('request_input'),
      },
      serves: ['Gui'],
    },
    part_block: {
      opens: ['Block'],
      configured: { Report: reports('partitions') },
      serves: ['Block'],
      grants: { Block: hasPolicy },
    },
    ping: { opens: ['Timer', 'Nic'], configured: { Report: withFlag('report') } },
    report_rom: { serves: ['Report', 'ROM'], grants: { ROM: hasPolicy } },
    rom_filter: {
      configured: { ROM: (config) => labelled(childrenOf(config, 'input'), 'rom', 'name') },
      serves: ['ROM'],
    },
    rom_logger: ROM_OF_CONFIG,
    rom_reporter: { configured: { ROM: (config) => labelled(childrenOf(config, 'rom'), 'label', 'name') } },
    rom_to_file: ROM_OF_CONFIG,
    terminal_crosslink: { serves: ['Terminal'] },
    terminal_log: { opens: ['Terminal'], serves: ['LOG'] },
    timer: { serves: ['Timer'] },
    vfs: FILE_SERVER,
    vfs_block: { serves: ['Block'], grants: { Block: hasPolicy } },
  }),
);

export const programNamed = (name: string): Program => PROGRAMS.get(name) ?? {};

/** The nodes that make a program open a session, if it is known that nothing else does. */
export function causesOf({ configured = {} }: Program, service: string, config: ConfigNode): Cause[] | undefined {
  return Object.hasOwn(configured, service) ? configured[service]?.(config) : undefined;
}

/** This project's own ROM server, and the labels that have a meaning for it. */
export const ERIS_ROM = {
  binary: 'eris_rom',
  manifest: 'eris_rom.manifest',
  update: 'device.update',
  confirmation: 'device_confirm',
} as const;

/** The programs that start children by init's rules. */
export const INITS = ['init', 'monitor'];

/**
 * Genode's test programs that need the kernel to report or survive a page fault, which Linux does not. No runtime can
 * state that, and the log shows only an ordinary crash, so Genode's own autopilot has a list too.
 */
export const FAULTING_PROGRAMS = ['test-immutable_rom', 'test-rm_fault', 'test-rm_nested'];

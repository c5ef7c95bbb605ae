// The formats that init and depot_deploy read, with the words of every release since 18.11. Genode's own schemas of
// them describe one release each, and leave out much that its programs accept.
import type { ConfigNode } from '../../config/node.js';
import { BOOLEAN_WORDS, parseBytes, parseInteger, parseQuota } from '../../config/values.js';
import { CHILD_SERVICES, KNOWN_SERVICES, START_SERVICES } from '../../genode/services.js';
import { nearest } from '../../text/nearest.js';
import { type Attribute, departures, nearestValues, type Shape, type Slip } from './shape.js';

const parsedBy = (parse: (value: string) => unknown, expected: string): Attribute => ({
  fault: (value) => (parse(value) === undefined ? { expected } : undefined),
});

const oneOf = (words: readonly string[], expected: string): Attribute => ({
  fault: (value) => (words.includes(value) ? undefined : { expected, nearest: nearestValues(value, words) }),
});

const KINDS: Readonly<Record<string, Attribute>> = {
  flag: oneOf(BOOLEAN_WORDS, 'yes or no'),
  // Only "yes" starts a child, so "true" and "on" do not mean what they say.
  enabled: oneOf(['yes', 'no', 'discover', 'false', 'off'], 'yes, no or discover'),
  resource: oneOf(['RAM', 'CPU', 'CAP'], 'RAM, CAP or CPU'),
  size: parsedBy(parseBytes, 'a whole number, followed by K, M or G if you like'),
  count: parsedBy((value) => parseQuota('caps', value), 'a whole number'),
  number: parsedBy(parseInteger, 'a whole number'),
  // Anybody may define a service, so only a name that is close to one of Genode's is a slip.
  service: {
    fault(name) {
      const near = KNOWN_SERVICES.includes(name) ? [] : nearest(name, KNOWN_SERVICES);
      const close = near.filter((other) => name.length > 4 || other.charAt(0) === name.charAt(0).toUpperCase());
      return close[0] ? { expected: `"${close[0]}", unless this is a service of your own`, nearest: close } : undefined;
    },
  },
};

/** `attributes` are words such as `name` or `ram:size`. Of the sub nodes in `single`, only one has an effect. */
function shape(attributes: string, children: Readonly<Record<string, Shape>> = {}, single = ''): Shape {
  const words = attributes
    .split(/\s+/)
    .filter(Boolean)
    .map((word) => word.split(':'));
  return {
    attributes: new Map(words.map(([name = '', kind = '']) => [name, KINDS[kind] ?? {}])),
    children: new Map(Object.entries(children).map(([type, inner]) => [type, () => inner])),
    groups: (single.match(/\S+/g) ?? []).map((type) => ({ types: [type], required: false, multiple: false })),
  };
}

const ANYTHING: Shape = { ...shape(''), open: true };
const SELECTORS = 'label label_prefix label_suffix label_last unscoped_label';
const REWRITING = 'label identity resource prepend_resource diag:flag';
const TARGETS = {
  parent: shape(REWRITING),
  child: shape(`name ${REWRITING}`),
  'any-child': shape(REWRITING),
  local: shape(REWRITING),
};
const ROUTE = shape('', {
  service: shape(`name:service ${SELECTORS}`, TARGETS),
  'any-service': shape(SELECTORS, TARGETS),
});
const SERVICE_LIST = shape('', { service: shape('name:service') });
const POLICY = shape(SELECTORS, { child: TARGETS.child });
const ALIAS = shape('name child');
const AFFINITY_SPACE = shape('width:count height:count');
const HEARTBEAT = shape('rate_ms:count');
const REPORT =
  shape(`ids:flag requested:flag provided:flag session_args:flag children:flag child_ram:flag child_caps:flag
  init_ram:flag init_caps:flag delay_ms:count buffer:size`);

const OF_CHILDREN = 'name version priority:number managing_system:flag ld:flag';
const IN_CHILDREN = {
  affinity: shape('xpos:number ypos:number width:count height:count'),
  heartbeat: shape('restart_after_skipped:count'),
  exit: shape('propagate:flag'),
  config: ANYTHING,
  route: ROUTE,
};
const ONE_OF_EACH = 'binary config provides route connect';

const IN_INIT = {
  'parent-provides': SERVICE_LIST,
  'default-route': ROUTE,
  default: shape('caps:count ram:size'),
  'affinity-space': AFFINITY_SPACE,
  report: REPORT,
  heartbeat: HEARTBEAT,
  resource: shape('name preserve:size'),
  alias: ALIAS,
  service: shape('name:service', { policy: POLICY, 'default-policy': POLICY }),
  start: shape(
    `${OF_CHILDREN} caps:count ram:size`,
    {
      ...IN_CHILDREN,
      binary: shape('name'),
      configfile: shape('name'),
      provides: SERVICE_LIST,
      resource: shape('name:resource quantum:size constrain_phys:flag'),
      deploy: ANYTHING,
    },
    ONE_OF_EACH,
  ),
  stalled: ANYTHING,
  monitor: ANYTHING,
  ld: ANYTHING,
};

const INIT = shape(
  'verbose:flag version prio_levels:count ld_verbose:flag ld_bind_now:flag ld_check_ctors:flag generate_xml:flag',
  IN_INIT,
  'parent-provides',
);

const RESOURCE_TYPES = [...CHILD_SERVICES.keys(), ...START_SERVICES.keys(), 'nitpicker'];
const resources = (each: Shape, more = {}): Shape => ({
  ...shape('', { ...Object.fromEntries(RESOURCE_TYPES.map((type) => [type, each])), ...more }),
  ofResources: true,
});
const RESOURCE = shape('name label writeable:flag');

// Goa reads these to set up the network of "goa run". Its share/goa/hsd/runtime.hsd defines them.
const FORWARD = shape('port:count domain to to_port:count');
const NIC = shape('name label writeable:flag tap_name', {
  policy: shape('domain label label_prefix label_suffix label_last'),
  domain: ANYTHING,
  'tcp-forward': FORWARD,
  'udp-forward': FORWARD,
});

const RUNTIME = shape(
  'ram caps binary config cpu',
  {
    requires: resources(RESOURCE, { nic: NIC }),
    provides: resources(RESOURCE, { nic: NIC }),
    content: shape('', { rom: shape('name label as') }),
    config: ANYTHING,
    // What a test is expected to log.
    events: ANYTHING,
    succeed: shape('after_seconds:count exit'),
    fail: shape('after_seconds:count exit'),
  },
  'config provides',
);

// Reading a deploy file warns of quotas and of the types of connections already.
const CONNECTION = shape('name label_last label_prefix', TARGETS);
const DEPLOYED = shape(
  `${OF_CHILDREN} pkg binary launcher config caps ram cpu enabled:enabled depot_rom`,
  {
    ...IN_CHILDREN,
    provides: resources(RESOURCE, { service: shape('name:service') }),
    connect: { ...resources(CONNECTION, { service: CONNECTION }), open: true },
    managed: ANYTHING,
    monitor: ANYTHING,
  },
  ONE_OF_EACH,
);
const IN_DEPLOY = { child: DEPLOYED, start: DEPLOYED, alias: ALIAS, option: shape('name required:flag') };
const DEPLOY = shape('info managed', IN_DEPLOY);

const FORMATS: ReadonlyMap<string, Shape> = new Map([
  ['runtime', RUNTIME],
  ['deploy', DEPLOY],
  ['option', DEPLOY],
  ['launcher', DEPLOYED],
  [
    'config',
    shape('arch info verbose:flag prio_levels:count depot_rom blueprint_buffer:size', {
      ...IN_DEPLOY,
      static: shape('', IN_INIT),
      common_routes: ROUTE,
      'affinity-space': AFFINITY_SPACE,
      report: REPORT,
      heartbeat: HEARTBEAT,
    }),
  ],
]);

export const slipsInInit = (config: ConfigNode): Slip[] => [...departures(config, INIT, 'init')];

/** For a runtime, and for a deploy, option or launcher file. */
export function slipsInDeployed(root: ConfigNode): Slip[] {
  return [...departures(root, FORMATS.get(root.type) ?? ANYTHING, 'depot_deploy')];
}

// The rewritten routes are held against a model of init's routing, for many configurations and requests.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { childOf, childrenOf, node } from '../../src/config/node.js';
import { routeToStore } from '../../src/image/store/routes.js';
import { keepRoutes } from '../../src/resolve/reroute.js';

const URNS = new Map([
  ['app', 'urn:app'],
  ['a.lib.so', 'urn:lib'],
]);
const SERVICES = ['ROM', 'File_system', 'Timer'];
const lastOf = (label) => label.split(' -> ').at(-1);
const services = (type, names) =>
  node(
    type,
    {},
    names.map((name) => node('service', { name })),
  );
const server = (name, provided) => node('start', { name }, [services('provides', provided)]);

function matches({ type, attributes: rule }, service, label) {
  if (type === 'service' && rule.name !== service) return false;
  if (rule.unscoped_label) return label === rule.unscoped_label;
  if (rule.label_last) return lastOf(label) === rule.label_last;
  if (!rule.label && !rule.label_prefix && !rule.label_suffix) return true;
  if (!label.startsWith('client -> ')) return false;
  const scoped = label.slice('client -> '.length);
  return (
    scoped === (rule.label ?? scoped) &&
    scoped.startsWith(rule.label_prefix ?? '') &&
    scoped.endsWith(rule.label_suffix ?? '')
  );
}

/** Who gets a request of the child "client", and with which label. */
function destination(config, service, label) {
  const has = (list) => list?.children.some(({ attributes }) => attributes.name === service);
  const starts = childrenOf(config, 'start');
  const providers = starts.filter((start) => has(childOf(start, 'provides'))).map(({ attributes }) => attributes.name);
  const route = childOf(starts[0], 'route') ?? childOf(config, 'default-route');
  for (const rule of route.children.filter((candidate) => matches(candidate, service, label))) {
    for (const { type, attributes } of rule.children) {
      const to = {
        parent: has(childOf(config, 'parent-provides')) && 'parent',
        child: providers.includes(attributes.name) && attributes.name,
        'any-child': providers.length === 1 && providers[0],
      }[type];
      if (to) return { to, label: attributes.label ?? label };
    }
    if (rule.type === 'service') break;
  }
}

const target = fc.constantFrom(
  node('parent'),
  node('parent', { label: 'app' }),
  node('parent', { label: 'init' }),
  node('any-child'),
  node('child', { name: 'one' }),
);
const condition = fc.constantFrom(
  {},
  {},
  { label: 'app' },
  { label_last: 'a.lib.so' },
  { unscoped_label: 'app' },
  { label_prefix: 'sub' },
  { label_prefix: 'a' },
  { label_suffix: '.lib.so' },
  { label_suffix: '-> app' },
);
const rule = fc
  .tuple(fc.constantFrom(undefined, undefined, ...SERVICES), condition, fc.array(target, { maxLength: 3 }))
  .map(([name, when, targets]) => node(name ? 'service' : 'any-service', { name, ...when }, targets));
const LABELS = ['app', 'a.lib.so', 'init', 'other'].flatMap((label) => [
  label,
  `client -> ${label}`,
  `client -> sub -> ${label}`,
]);

test('a request goes to the store if it went to the parent for a stored ROM, and else where it went before', () => {
  const provided = fc.subarray(SERVICES);
  fc.assert(
    fc.property(fc.array(rule, { maxLength: 5 }), provided, provided, fc.boolean(), (rules, one, two, isOwn) => {
      const before = node('config', {}, [
        services('parent-provides', ['ROM']),
        node('default-route', {}, isOwn ? [] : rules),
        node('start', { name: 'client' }, isOwn ? [node('route', {}, rules)] : []),
        server('one', one),
        server('two', two),
      ]);
      const targets = new Map([...URNS].map(([label, urn]) => [label, node('child', { name: 'store', label: urn })]));
      const routed = keepRoutes(routeToStore(before, targets), 'File_system');
      const after = node('config', {}, [...routed.children, server('store', ['ROM']), server('tar', ['File_system'])]);
      for (const service of SERVICES) {
        const expected = LABELS.map((label) => {
          const old = destination(before, service, label);
          const urn = service === 'ROM' && old?.to === 'parent' && URNS.get(lastOf(old.label));
          return urn ? { to: 'store', label: urn } : old;
        });
        expect(LABELS.map((label) => destination(after, service, label))).toEqual(expected);
      }
    }),
    { numRuns: 1000 },
  );
});

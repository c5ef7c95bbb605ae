// Makes a component's requests, and reports those that lead nowhere.

import { lastElement, scoped, UNKNOWN_PART } from '../config/labels.js';
import type { ConfigNode } from '../config/node.js';
import type { Detail, Notice, Place } from '../errors/error.js';
import { ERIS_ROM } from '../genode/programs.js';
import { COMMON_ROMS, kernelsThatMake } from '../genode/roms.js';
import { requirementsOf } from '../resolve/runtime.js';
import { nearest } from '../text/nearest.js';
import { type Component, called } from './components.js';
import type { Module } from './contents.js';
import { explain } from './denials.js';
import { labelTooLong, nameTooLong } from './limits.js';
import { Findings, type Severity } from './problem.js';
import type { Route } from './routing.js';
import type { Certainty, Check, Session } from './subject.js';

export interface Request {
  readonly service: string;
  /** The session's label. It starts with the client's name, unless init makes the request for the client. */
  readonly label: string;
  readonly certainty: Certainty;
  /** What is asked for, such as `the library "vfs.lib.so"`. By default the session. */
  readonly what?: string | undefined;
  /** Where it is asked for, if not in the start node. */
  readonly place?: Place | undefined;
  readonly details?: readonly Detail[] | undefined;
  /** The only evidence for this request is a rule in the client's route. */
  readonly byRuleAlone?: boolean | undefined;
  /** The client may open it only after it has announced its services. */
  readonly isLate?: boolean | undefined;
  /** The code for a ROM that is not there. */
  readonly ifAbsent?: Notice['code'] | undefined;
}

/** What a request gives: the content of a ROM where that is known, or else how it ended. */
export type Answer = { module: Module } | { config: ConfigNode } | 'environment' | 'unknown' | 'failed';

export const moduleIn = (answer: Answer): Module | undefined =>
  typeof answer === 'object' && 'module' in answer ? answer.module : undefined;

const VERBS: Readonly<Record<Certainty, string>> = {
  certain: 'needs',
  stated: 'is to get',
  possible: 'may ask for',
  unlikely: 'may ask for',
};

function opening(client: Component, { service, label, certainty, what }: Request): string {
  const scope = scoped(client.name, '');
  const own = label.startsWith(scope) ? label.slice(scope.length) : '';
  const named = own && !own.includes(UNKNOWN_PART) ? own : undefined;
  const session =
    service === 'ROM' && (named || !own)
      ? `the ROM "${own}"`
      : `the service ${service}${named ? ` with the label "${named}"` : ''}`;
  return `${called(client)} ${VERBS[certainty]} ${what ?? session}`;
}

function absentRom({ outside }: Check, client: Component, request: Request, name: string): Notice {
  const renamed = name !== lastElement(request.label) && !request.what?.includes(`"${name}"`);
  const similar = nearest(name, outside.roms.keys())
    .filter((other) => other !== name)
    .map((other): Detail => ['nearest', other]);
  const makers = outside.isCore ? kernelsThatMake(name) : [];
  if (makers.length > 0) {
    return {
      code: 'missing-rom',
      message: `${opening(client, request)}, but the core of base-${outside.kernel} does not make "${name}"`,
      place: request.place ?? client.place,
      details: [['made on', makers.join(', ')]],
      hint: 'leave it out on this kernel, or add a boot module of that name',
    };
  }
  const isUrn = name.startsWith('urn:');
  return {
    code: request.ifAbsent ?? 'missing-rom',
    message: `${opening(client, request)}, but ${renamed && !isUrn ? `"${name}"` : 'it'} is not in its ROM map`,
    place: request.place ?? client.place,
    details: [...(request.details ?? []), ...(isUrn ? [['asked for as', name] as const] : similar)],
    hint: 'list it in the runtime\'s "content" and its archive in "archives", or import that archive',
  };
}

function unserved({ outside }: Check, client: Component, request: Request, { place }: Route): Notice {
  const [code, cause, hint]: [Notice['code'], string, string] = outside.isCore
    ? ['no-route', 'it is routed to core, which does not provide it', 'deploy it with a server for that service']
    : ['undeclared-service', 'the runtime does not require it', 'add it to the runtime\'s "requires"'];
  return { code, message: `${opening(client, request)}, but ${cause}`, place, hint };
}

/** Whether the pkg around a component, if there is one, counts on a service from outside. */
function isCountedOn(check: Check, client: Component, wanted: string, asked: string): boolean {
  const runtime = check.runtimeOf(client);
  if (!runtime) return client.parent === undefined || isCountedOn(check, client.parent.owner, wanted, asked);
  const fits = (label = ''): boolean => asked.includes(label) || asked.includes(UNKNOWN_PART);
  return wanted === 'Timer' || requirementsOf(runtime).some(({ service, label }) => service === wanted && fits(label));
}

const gravity = (certainty: Certainty): Severity =>
  certainty === 'certain' || certainty === 'stated' ? 'error' : 'warning';

/** A session without a server is only a warning if the pkg does not require it: the rule may be for an optional one. */
function withoutServer(check: Check, client: Component, { service, certainty }: Request, { label }: Route): Severity {
  return certainty === 'stated' && !isCountedOn(check, client, service, label) ? 'warning' : gravity(certainty);
}

function reportDenial(check: Check, client: Component, request: Request, route: Route & { to: 'nowhere' }): void {
  const { service, certainty } = request;
  const { cause, details = [], ...rest } = explain(route.denial, route.init, route.client, service);
  const message = `${opening(client, request)}, but ${cause}`;
  const notice = { ...rest, message, place: route.place, details: [...(request.details ?? []), ...details] };
  const severity = rest.code === 'no-route' ? withoutServer(check, client, request, route) : gravity(certainty);
  // One faulty rule is one problem, however many requests fall on it.
  const isOneFault = route.denial.why === 'absent-child' || !route.client.route;
  check.findings.add(severity, notice, isOneFault ? cause : `${cause} ${service}`);
}

function reportAbsentRom(check: Check, client: Component, request: Request, name: string): void {
  if (check.missing.has(name) || name.includes(UNKNOWN_PART)) return;
  const long = name.startsWith('urn:') ? undefined : nameTooLong('ROM', name, request.place ?? client.place);
  const notice = long ?? absentRom(check, client, request, name);
  // Only a warning unless the component is known to open the ROM: the rule may be a leftover.
  check.findings.add(request.certainty === 'certain' ? 'error' : 'warning', notice, name);
}

/** A deployed pkg gets a rule for each ROM of its content. With no rule, the fault is in the pkg or the deploy file. */
function lacksContent(check: Check, { service, certainty }: Request, route: Route & { to: 'nowhere' }): boolean {
  const runtime = service === 'ROM' && route.denial.why === 'no-rule' ? check.runtimeOf(route.client) : undefined;
  const ofDeployer = [...COMMON_ROMS, 'config', ...requirementsOf(runtime).map(({ label }) => label)];
  return runtime !== undefined && certainty === 'certain' && !ofDeployer.includes(lastElement(route.label));
}

/**
 * The configuration of a nested init is often written for many systems, with rules for whatever its children might
 * ask for. That the system around it does not serve such a rule is no proof of a fault.
 */
function weighed(request: Request, route: Route): Request {
  const isDoubtful = request.byRuleAlone && request.certainty === 'stated' && route.hasLeftInit;
  return isDoubtful ? { ...request, certainty: 'possible' } : request;
}

export function ask(given: Check, client: Component, asked: Request): Answer {
  const route = given.router.follow(client, asked.service, asked.label, asked.certainty === 'certain');
  const request = weighed(asked, route);
  const { service, certainty } = request;
  const check = certainty === 'unlikely' ? { ...given, findings: new Findings() } : given;
  const { findings, outside, sessions } = check;
  const name = lastElement(route.label);
  const ending = (server: Session['server'], answer: Answer): Answer => {
    const blocks = certainty === 'certain' && !request.isLate;
    sessions.push({ client, service, label: route.label, certainty, blocks, server });
    return answer;
  };

  if (route.to === 'inline-config') return { config: route.config };
  if (route.to === 'unknown') return 'unknown';
  if (route.to === 'nowhere') {
    if (lacksContent(check, request, route)) reportAbsentRom(check, client, request, name);
    else reportDenial(check, client, request, route);
    return ending('nowhere', 'failed');
  }

  const long = labelTooLong(route.longestLabel, service, route.place);
  if (long) findings.add(long.severity === 'error' ? gravity(certainty) : 'warning', long);
  const rom = service === 'ROM' ? outside.roms.get(name) : undefined;
  const content = rom && { module: { ...rom, name } };
  // eris_rom serves the ROMs of the map by their labels, as core would.
  if (route.to === 'server' && route.server.binary === ERIS_ROM.binary && service === 'ROM') {
    const isAbsent = !content && name !== ERIS_ROM.confirmation && !name.includes(UNKNOWN_PART);
    if (isAbsent) reportAbsentRom(check, client, request, name);
    return isAbsent ? ending('nowhere', 'failed') : ending(route.server, content ?? 'unknown');
  }
  // A server that is asked for a path of the depot is the one that serves the depot's files.
  if (route.to === 'server') return ending(route.server, content && rom.path === name ? content : 'unknown');
  if (content || outside.offers(service, name)) return ending('outside', content ?? 'environment');
  if (service === 'ROM') {
    reportAbsentRom(check, client, request, name);
    return name.includes(UNKNOWN_PART) ? ending('outside', 'unknown') : ending('nowhere', 'failed');
  }
  const severity = outside.isCore ? withoutServer(check, client, request, route) : 'warning';
  findings.add(severity, unserved(check, client, request, route), service);
  return ending('nowhere', 'failed');
}

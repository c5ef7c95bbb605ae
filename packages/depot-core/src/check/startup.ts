// What init does for a child before that runs: it opens its environment and finds its binary and configuration.

import { scoped } from '../config/labels.js';
import { type ConfigNode, childOf, node } from '../config/node.js';
import { INITS } from '../genode/programs.js';
import { LINKER } from '../genode/roms.js';
import { type Component, called } from './components.js';
import { nameTooLong } from './limits.js';
import { openElf } from './linking.js';
import { unlessRefused } from './problem.js';
import { type Answer, ask, moduleIn, type Request } from './sessions.js';
import type { Check } from './subject.js';

export interface Startup {
  readonly component: Component;
  readonly binary: Answer;
  /** The file name of that binary. */
  readonly program: string;
  readonly linker: Answer;
  /** Absent if it is only known at run time. */
  readonly config: ConfigNode | undefined;
  readonly isInit: boolean;
}

function askForBinary(check: Check, component: Component): Answer {
  const { name, binary, place } = component;
  const long = nameTooLong('binary', binary, place);
  if (long) check.findings.add('error', long);
  const longName = long || !component.parent ? undefined : nameTooLong('child', name, place);
  if (longName) check.findings.add('warning', longName);
  const request: Request = { service: 'ROM', label: binary, certainty: 'certain', what: `its binary "${binary}"` };
  const answer = long ? 'failed' : ask(check, component, request);
  // Genode's shim starts the program that it gets as "binary", and passes that one's requests on as its own.
  return binary === 'shim'
    ? ask(check, component, { ...request, label: scoped(name, 'binary'), what: undefined })
    : answer;
}

async function readConfig(
  check: Check,
  component: Component,
  isInit: boolean,
  isDynamic: boolean,
): Promise<ConfigNode | undefined> {
  // The dynamic linker asks for it, whether or not the program does.
  const certainty = isInit || isDynamic ? 'certain' : 'possible';
  const answer = ask(check, component, { service: 'ROM', label: scoped(component.name, 'config'), certainty });
  if (typeof answer === 'object' && 'config' in answer) return answer.config;
  const module = moduleIn(answer);
  // Other programs may take any text as their configuration.
  if (module) {
    const misread = await check.contents.misreading(module).catch(unlessRefused);
    if (misread) check.findings.add(isInit ? 'error' : 'warning', misread);
    return check.contents.config(module).catch(isInit ? check.findings.addRefusal : unlessRefused);
  }
  if (answer !== 'failed') check.findings.skip('run-time-config', component.path);
  if (isInit && answer !== 'failed') {
    check.findings.add('warning', {
      code: 'not-checked',
      message: `${called(component)} gets its configuration at run time, so its children are not checked`,
      place: component.place,
      hint: 'check that configuration as a scenario of its own, with --import',
    });
  }
}

/** A child without a configuration gets that of an init around it, in which nothing is meant for the child. */
function isInherited({ parent }: Component, config: ConfigNode): boolean {
  if (!parent) return false;
  // The root's own is the ROM "config", which may have been read apart from the file that it was made of.
  const isRoots = !parent.owner.parent && config.place?.file === 'config' && childOf(config, 'parent-provides');
  return parent.config === config || Boolean(isRoots) || isInherited(parent.owner, config);
}

/** Makes the requests that init makes on a child's behalf, and finds its configuration. */
export async function prepare(check: Check, component: Component): Promise<Startup> {
  const { name, linked, parent } = component;
  for (const service of ['PD', 'CPU', 'LOG']) ask(check, component, { service, label: name, certainty: 'certain' });
  const binary = askForBinary(check, component);
  const linker = linked
    ? ask(check, component, {
        service: 'ROM',
        label: LINKER,
        certainty: 'certain',
        what: `the dynamic linker "${LINKER}"`,
      })
    : 'unknown';
  const program = moduleIn(binary);
  const fileName = (program?.path ?? component.binary).split('/').at(-1) ?? '';
  const isInit = INITS.includes(fileName);
  if (binary === 'unknown' || binary === 'environment') check.findings.skip('run-time-binary', component.binary);
  if (binary === 'unknown' && parent) {
    check.findings.add('warning', {
      code: 'not-checked',
      message: `${called(component)} gets its binary from a server at run time, so that is not checked`,
      place: component.place,
      hint: 'boot the system to try it',
    });
  }
  const isDynamic = program && (await openElf(check, program, 'error'))?.elf.dynamic;
  const asks = binary !== 'failed' && (linked || isInit || component.inlineConfig);
  const found = asks ? await readConfig(check, component, isInit, isDynamic === true) : undefined;
  const config = found && !isInit && isInherited(component, found) ? node('config') : found;
  return { component, binary, program: fileName, linker, config, isInit };
}

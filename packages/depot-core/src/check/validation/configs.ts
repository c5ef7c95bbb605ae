import type { Findings } from '../problem.js';
import { moduleIn } from '../sessions.js';
import type { Startup } from '../startup.js';
import type { Check } from '../subject.js';
import { slipsInInit } from './formats.js';
import type { Slip } from './shape.js';

/** depot_deploy copies nodes into init's configuration. A mistake in such a node is reported only once. */
export function addSlips(findings: Findings, slips: readonly Slip[]): void {
  for (const slip of slips) findings.add('warning', slip, slip.fault);
}

export async function checkConfig(
  { findings, schemas }: Check,
  { component, binary, program, config, isInit }: Startup,
): Promise<void> {
  if (!config?.place || !schemas) return;
  const isEmpty = config.children.length === 0 && Object.keys(config.attributes).length === 0;
  const notices = isInit ? slipsInInit(config) : await schemas.validate(config, program, moduleIn(binary)?.path);
  if (typeof notices !== 'string') addSlips(findings, notices);
  else if (!isEmpty) findings.skip(notices, component.path);
}

// The node types by which runtimes and deploy files name services. Each generation knows its own set.
import { type ConfigNode, childOf } from '../../config/node.js';
import { serviceList } from '../init-nodes.js';
import { serviceName } from '../runtime.js';

export type Services = ReadonlyMap<string, string>;

const IN_BOTH = 'audio_in audio_out block capture event file_system gpu gui log nic pd play record report rom rtc';

function services(types: string): [type: string, service: string][] {
  return `${types} ${IN_BOTH} terminal uplink usb`.split(' ').map((type) => [type, serviceName(type)]);
}

export const START_SERVICES: Services = new Map(services('cpu framebuffer input timer'));

export const CHILD_SERVICES: Services = new Map(
  services('i2c io_mem io_port irq pin_control pin_state platform rm trace vm fs'),
);

/** Init's `provides` node for that of a runtime or a child. */
export function providesOf(source: ConfigNode, known: Services): ConfigNode | undefined {
  const provides = childOf(source, 'provides');
  const names = provides?.children.flatMap(({ type }) => known.get(type) ?? []) ?? [];
  return provides && serviceList('provides', names);
}

// Genode's services, and the words by which runtimes and deploy files name them.

/** What core offers to init. A service that a kernel lacks is only refused when it is asked for. */
export const CORE_SERVICES: readonly string[] = [
  'ROM',
  'PD',
  'CPU',
  'LOG',
  'RM',
  'IO_MEM',
  'IO_PORT',
  'IRQ',
  'TRACE',
  'VM',
];

/** Core on Linux has no access to hardware. */
export const HARDWARE_SERVICES = ['IO_MEM', 'IO_PORT', 'IRQ', 'VM'];

/** A driver gets these from the platform driver, where there is one. */
export const DEVICE_SERVICES = ['IRQ', 'IO_MEM', 'IO_PORT'];

/** The services that Sculpt OS and Genode's test runner route for every pkg. */
export const COMMON_SERVICES: readonly string[] = ['CPU', 'PD', 'LOG', 'Timer'];

/** Genode's services, but for those that every component uses. A client's binary holds the name as a string. */
export const SERVICES: readonly string[] =
  `Audio_in Audio_out Block Capture Event File_system Framebuffer Gpio Gpu Gui I2c
  Input IO_MEM IO_PORT IRQ Nic Pin_control Pin_state Platform Play Record Report Rtc Terminal Timer TRACE Uplink Usb`.split(
    /\s+/,
  );

const CORE_CLIENTS = new Map([
  ['IO_MEM', '17Io_mem_connection'],
  ['IO_PORT', '18Io_port_connection'],
  ['IRQ', '14Irq_connection'],
  ['TRACE', '5Trace10Connection'],
]);

/** The C++ class that opens a session, as a part of a mangled name. */
export const clientClassOf = (service: string): string =>
  CORE_CLIENTS.get(service) ?? `${service.length}${service}10Connection`;

const FORMER_SERVICES = ['CAP', 'RAM', 'SIGNAL', 'Loader', 'Nitpicker', 'Regulator'];

export const KNOWN_SERVICES = [...CORE_SERVICES, ...SERVICES, ...FORMER_SERVICES];

/** Where Genode's service name is not just the runtime's word with a capital. */
const SERVICE_NAMES = new Map([
  ['fs', 'File_system'],
  ...['cpu', 'io_mem', 'io_port', 'irq', 'log', 'pd', 'rm', 'rom', 'trace', 'vm'].map(
    (word) => [word, word.toUpperCase()] as const,
  ),
]);

/** The service that a child of `requires` or `provides` stands for: `Timer` for `timer`. */
export function serviceName(word: string): string {
  return SERVICE_NAMES.get(word) ?? word.charAt(0).toUpperCase() + word.slice(1);
}

export type Services = ReadonlyMap<string, string>;

const IN_BOTH = 'audio_in audio_out block capture event file_system gpu gui log nic pd play record report rom rtc';

function services(types: string): [type: string, service: string][] {
  return `${types} ${IN_BOTH} terminal uplink usb`.split(' ').map((type) => [type, serviceName(type)]);
}

/** The node types that name services in a deploy file of `start` nodes, as up to Genode 26.02. */
export const START_SERVICES: Services = new Map(services('cpu framebuffer input timer'));

/** The same for a deploy file of `child` nodes. */
export const CHILD_SERVICES: Services = new Map(
  services('i2c io_mem io_port irq pin_control pin_state platform rm trace vm fs'),
);

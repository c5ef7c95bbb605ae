// The lines by which Genode tells that a component has stopped for good.

export interface Crash {
  /** The label of the component, such as "init -> test". Linux does not say. */
  readonly component: string | undefined;
  readonly text: string;
}

const CRASHES = [
  // Core and the kernels, for a fault or an exception of the CPU.
  /^(?:Kernel: )?(?:Error: |Warning: )?(?<text>(?:illegal (?:READ|WRITE|EXEC)|no RM attachment|page.?fault|unresolvable exception|unhandled exception).*?(?:pd[= ]'(?<component>[^']*)'.*)?)$/i,
  /^(?:Kernel: )?(?:Error: |Warning: )?(?<text>.*\b(?:Will halt thread|raised (?:a fault|unhandled)|unknown exception triggered|undefined instruction).*)$/i,
  /^(?:Kernel: |\[(?<component>init[^\]]*)\] )?(?:Error: )?(?<text>(?:Segmentation fault|Illegal instruction|Bad memory access|Floating point exception) \(signum=\d+\))/,
  // The component's own last words.
  /^\[(?<component>init[^\]]*)\] (?:Error|Warning): (?<text>(?:Uncaught exception of type|abort called|stack protector check failed|stop because parent denied).*)$/,
];

/** Longer lines are no messages of Genode's, and are not searched. */
const LONGEST_MESSAGE = 1000;

export function crashIn(line: string): Crash | undefined {
  if (line.length > LONGEST_MESSAGE) return undefined;
  // A component's line can be only its own last words, whatever else it may quote.
  const patterns = line.startsWith('[') ? CRASHES.slice(2) : CRASHES;
  const groups = patterns.map((pattern) => pattern.exec(line)?.groups).find(Boolean);
  return groups && { component: groups.component, text: groups.text ?? line };
}

/** The service that a component has stopped for lack of. */
export const deniedServiceIn = (line: string): string | undefined =>
  /^\[init[^\]]*\] Error: stop because parent denied (\w+)-session/.exec(line)?.[1];

// How far V8 lets its heap grow between two full collections. Left to itself, it collects a small heap after every few
// megabytes of buffers, which took a sixth of a large download, and lets a large heap grow to four times what is in use.

/** A command that ends sooner gains nothing, and saves the 3 ms that node:v8 takes to load. */
const INTERVAL_MS = 250;
/** These may read a long list of files before a timer gets its turn. */
const TUNED_AT_ONCE = ['add', 'export', 'fetch', 'publish'];
const MUCH_BYTES = 24 * 2 ** 20;
const GROWTH_PERCENT = { mostlyBuffers: 300, otherwise: 40 };

export function tuneHeap(command = ''): void {
  let current: number | undefined;
  const tune = (): void => {
    const v8 = process.getBuiltinModule('node:v8');
    const { used_heap_size: objects, external_memory: buffers } = v8.getHeapStatistics();
    const wanted = GROWTH_PERCENT[objects < MUCH_BYTES && buffers > MUCH_BYTES ? 'mostlyBuffers' : 'otherwise'];
    if (wanted !== current) v8.setFlagsFromString(`--heap-growing-percent=${wanted}`);
    current = wanted;
  };
  if (TUNED_AT_ONCE.includes(command)) tune();
  setInterval(tune, INTERVAL_MS).unref();
}

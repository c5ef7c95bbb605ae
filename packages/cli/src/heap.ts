// How far V8 lets its heap grow between two full collections. Left to itself, it collects a small heap after every few
// megabytes of buffers, which took a sixth of a large download, and lets a large heap grow to four times what is in use.

/** A command that ends sooner gains nothing, and does not load node:v8. */
const INTERVAL_MS = 250;
const LARGE_HEAP_BYTES = 32 * 2 ** 20;
const GROWTH_PERCENT = { small: 300, large: 40 };

export function tuneHeap(): void {
  let current: number | undefined;
  const tune = (): void => {
    const v8 = process.getBuiltinModule('node:v8');
    const wanted = GROWTH_PERCENT[v8.getHeapStatistics().used_heap_size < LARGE_HEAP_BYTES ? 'small' : 'large'];
    if (wanted !== current) v8.setFlagsFromString(`--heap-growing-percent=${wanted}`);
    current = wanted;
  };
  setInterval(tune, INTERVAL_MS).unref();
}

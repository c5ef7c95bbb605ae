// How far V8 lets its heap grow between two full collections. Left to itself, it collects a small heap after every few
// megabytes of buffers, which took a sixth of a large download, and lets a large heap grow to four times what is in use.

const INTERVAL_MS = 250;
const MUCH_BYTES = 24 * 2 ** 20;
const GROWTH_PERCENT = { manyObjects: 25, manyBuffers: 300 };

let current: number | undefined;

/** From then on V8 refuses Node's compiled modules, which slows their loading. So it is done only where it pays. */
function setGrowth(percent: number): void {
  if (percent !== current) process.getBuiltinModule('node:v8').setFlagsFromString(`--heap-growing-percent=${percent}`);
  current = percent;
}

export function tuneHeap(words: readonly string[]): void {
  // It may read a long list of files before a timer gets its turn, and its patches leave large buffers behind.
  if (words.includes('publish')) {
    for (const needed of ['node:crypto', 'node:zlib', 'node:child_process']) process.getBuiltinModule(needed);
    setGrowth(GROWTH_PERCENT.manyObjects);
    return;
  }
  const tune = (): void => {
    const { used_heap_size: objects, external_memory: buffers } = process
      .getBuiltinModule('node:v8')
      .getHeapStatistics();
    if (objects > MUCH_BYTES) setGrowth(GROWTH_PERCENT.manyObjects);
    else if (buffers > MUCH_BYTES) setGrowth(GROWTH_PERCENT.manyBuffers);
  };
  setInterval(tune, INTERVAL_MS).unref();
}

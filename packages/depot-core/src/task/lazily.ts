/** Stands for an asynchronous function whose module is loaded at the first call, so that small commands start soon. */
export function lazily<F extends (...args: never[]) => Promise<unknown>>(load: () => Promise<F>): F {
  return (async (...args) => (await load())(...args)) as F;
}

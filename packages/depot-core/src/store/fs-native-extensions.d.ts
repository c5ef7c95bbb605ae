declare module 'fs-native-extensions' {
  const native: { tryLock(descriptor: number, options: { shared: boolean }): boolean };
  export default native;
}

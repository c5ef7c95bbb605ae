// The file systems of Genode's VFS library, and the sessions that they open.

/** The file systems that are part of the VFS library, with the session that each opens. Any other is a plugin. */
export const BUILT_IN_FILE_SYSTEMS = new Map<string, string | undefined>([
  ...['inline', 'null', 'ram', 'symlink', 'zero', 'log'].map((type) => [type, undefined] as const),
  ['block', 'Block'],
  ['fs', 'File_system'],
  ['rom', 'ROM'],
  ['rtc', 'Rtc'],
  ['tar', 'ROM'],
  ['terminal', 'Terminal'],
]);

/** The sessions that a program with a VFS leaves to its file systems. Nic is that of the plugins for TCP/IP. */
export const VFS_SERVICES: readonly string[] = ['Block', 'File_system', 'Nic', 'Rtc', 'Terminal'];

export const NETWORK_PLUGINS = ['lwip', 'lxip', 'legacy_lwip'];

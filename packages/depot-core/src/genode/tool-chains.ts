// Where Genode's tool chain is installed, and what it and others call each arch.

const TOOL_CHAIN_NAMES = [
  { arch: /^x86/, genode: 'x86', debian: 'x86_64-linux-gnu', node: 'x64' },
  { arch: /^arm_v8/, genode: 'aarch64', debian: 'aarch64-linux-gnu', node: 'arm64' },
  { arch: /^arm/, genode: 'arm', debian: 'arm-linux-gnueabi' },
  { arch: /^riscv/, genode: 'riscv', debian: 'riscv64-linux-gnu' },
];

/** It has a folder for each release. */
export const TOOL_CHAINS = '/usr/local/genode/tool';

/** The arch in the names of Genode's tools and of Debian's cross tools, and Node's name for a machine whose own tools serve. */
export const toolChainOf = (arch: string): { genode?: string; debian?: string; node?: string | undefined } =>
  TOOL_CHAIN_NAMES.find((names) => names.arch.test(arch)) ?? {};

export const genodePrefix = (release: string | undefined, arch: string): string =>
  `${TOOL_CHAINS}/${release}/bin/genode-${toolChainOf(arch).genode}-`;

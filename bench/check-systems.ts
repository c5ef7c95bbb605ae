// Systems for the benchmark of `check`, beside Genode's test packages: they have servers and routes that those lack.

const TOP = `config
+ parent-provides
  + service ROM
  + service PD
  + service CPU
  + service RM
  + service LOG
+ default | caps: 100
+ start timer | ram: 2M
  + provides | + service Timer
  + route | + any-service | + parent
`;

const DEFAULT_ROUTE = `+ default-route
  + any-service
    + parent
    + any-child
`;

/** By name: the src archives, and the nodes below the timer. */
const SYSTEMS: Readonly<Record<string, readonly [string, string]>> = {
  network: [
    'nic_router ping report_rom',
    `+ start reports | ram: 2M
  + binary report_rom
  + provides
    + service Report
    + service ROM
  + config
  + route | + any-service | + parent
+ start nic_router | ram: 10M | caps: 200
  + provides
    + service Nic
    + service Uplink
  + config
    + report | bytes: no | stats: no | config: yes
    + policy | label_prefix: ping | domain: lan
    + domain lan | interface: 10.0.1.1/24
  + route
    + service Timer | + child timer
    + service Report | + child reports
    + any-service | + parent
+ start ping | ram: 8M
  + config | interface: 10.0.1.2/24 | dst_ip: 10.0.1.1 | period_sec: 1 | count: 1
  + route
    + service Nic | + child nic_router
    + service Timer | + child timer
    + service Report | + child reports
    + any-service | + parent
`,
  ],
  desktop: [
    'nitpicker nit_focus report_rom rom_logger',
    `${DEFAULT_ROUTE}+ start report_rom | ram: 2M
  + provides
    + service Report
    + service ROM
  + config
    + policy | label: nitpicker -> focus | report: nit_focus -> focus
    + policy | label: nit_focus -> clicked | report: nitpicker -> clicked
    + policy | label: rom_logger -> hover | report: nitpicker -> hover
+ start nitpicker | ram: 4M
  + provides
    + service Gui
  + config | focus: rom
    + report | clicked: yes | hover: yes
    + domain default | layer: 1
    + default-policy | domain: default
  + route
    + service ROM | label: focus | + child report_rom
    + service Report | + child report_rom
    + service Timer | + child timer
    + any-service | + parent
+ start nit_focus | ram: 1M
  + config
  + route
    + service ROM | label: clicked | + child report_rom
    + service Report | + child report_rom
    + any-service | + parent
+ start rom_logger | ram: 1M
  + config | rom: hover
  + route
    + service ROM | label: hover | + child report_rom
    + any-service | + parent
`,
  ],
  files: [
    'vfs vfs_import chroot fs_rom rom_logger',
    `${DEFAULT_ROUTE}+ alias storage | child: vfs
+ start vfs | ram: 8M
  + provides | + service File_system
  + config
    + vfs
      + ram
      + import
        + dir home
          + inline motd | : hello
    + policy | label_prefix: chroot | root: / | writeable: yes
+ start chroot | ram: 2M
  + provides | + service File_system
  + config
    + policy | label_prefix: fs_rom | path: /home
  + route
    + service File_system | + child storage
    + any-service | + parent
+ start fs_rom | ram: 2M
  + provides | + service ROM
  + config
  + route
    + service File_system | + child chroot
    + any-service | + parent
+ start reader | ram: 1M
  + binary rom_logger
  + config | rom: motd
  + route
    + service ROM | label: motd | + child fs_rom
    + any-service | + parent
`,
  ],
  nested: [
    'dummy log_terminal terminal_log',
    `+ start client | ram: 2M
  + binary dummy
  + config
    + sleep | ms: 1
    + log | string: up
  + route
    + service LOG | + child logging
    + service Timer | + child timer
    + any-service | + parent
+ start logging | ram: 12M | caps: 500
  + binary init
  + provides | + service LOG
  + config
    + parent-provides
      + service ROM
      + service PD
      + service CPU
      + service LOG
      + service Timer
    + default | caps: 100
    + service LOG
      + policy | label: client | + child terminal_log
    + start log_terminal | ram: 2M
      + provides | + service Terminal
      + route | + any-service | + parent
    + start terminal_log | ram: 2M
      + provides | + service LOG
      + route
        + service Terminal | + child log_terminal
        + any-service | + parent
  + route
    + service Timer | + child timer
    + any-service | + parent
`,
  ],
};

export interface Subject {
  readonly name: string;
  readonly config: string;
  readonly imports: readonly string[];
}

export const OWN_SYSTEMS: readonly Subject[] = Object.entries(SYSTEMS).map(([name, [sources, nodes]]) => ({
  name,
  config: `${TOP}${nodes}-\n`,
  imports: sources.split(' ').map((source) => `genodelabs/src/${source}`),
}));

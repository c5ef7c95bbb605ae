// A checkout of our own making that calls on the run tool as Genode's sculpt.run does, and a depot to go with it.
import { writeTree } from '../support/folders.js';
import { archive, baseHw, baseNova, checkout, LINUX } from '../support/placeholders.js';

const RUN_TOOL = `
match_max -d 1
foreach {flag value} $argv { lappend given($flag) $value }
foreach {name flag} {board --board genode_dir --genode-dir depot_dir --depot-dir depot_user --depot-user specs --specs} {
	proc $name {} [list return [lindex $given($flag) 0]]
}
proc run_dir {} { return var/run/sculpt }
foreach file $given(--include) { source [file join [genode_dir] tool run $file] }
`;

const SCULPT_RUN = String.raw`
proc slurp file { set in [open $file]; set text [read $in]; close $in; return $text }
proc spit {file text} { file mkdir [file dirname $file]; set out [open $file w]; puts $out $text; close $out }
proc chosen key {
	set all {}
	foreach {- values} [regexp -all -inline -line "^$key:(.*)" [slurp [select_from_repositories sculpt/default-[board].sculpt]]] {
		lappend all {*}$values
	}
	return $all
}
proc take {kind name} {
	set found [concat [gather_from_repositories sculpt/$kind/$name-[board]] [gather_from_repositories sculpt/$kind/$name]]
	if {$found eq ""} { exit 1 }
	if {$name eq "odd"} { puts stderr "Warning: [lindex $found 0] is odd" }
	file mkdir model/$kind
	copy_file [lindex $found 0] model/$kind/$name
	return model/$kind/$name
}
if {[llength [chosen deploy]] > 1} { puts stderr "Error: deploy one thing only"; exit }
if {![info exists env(LOG)]} { proc boot_output {} {}; proc kernel_output {} { return logmem } }

set modules [run_dir]/genode
file mkdir $modules
import_from_depot [depot_user]/src/[base_src] [depot_user]/pkg/sculpt [lmap name [chosen import] { list [depot_user]/$name }]
spit $modules/config "config | specs: [specs]\n+ parent-provides\n-"
spit $modules/build_info [clock format [clock seconds] -format %Y-%m-%d]
copy_file $modules/init $modules/replaced

set pkgs {}
foreach name [chosen depot] { take depot $name }
foreach kind {deploy option} { foreach name [chosen $kind] {
	foreach {- pkg} [regexp -all -inline {pkg: (\S+)} [slurp [take $kind $name]]] {
		lappend pkgs [expr {[string match */* $pkg] ? $pkg : "[depot_user]/pkg/$pkg"}]
	}
} }
if {[info exists env(DEPOT)] && $env(DEPOT) eq "omit"} { set pkgs {} }
create_tar_from_depot_binaries $modules/depot.tar {*}$pkgs
spit model/VERSION 30.01
exec tar cf $modules/model.tar -C model .
spit [depot_dir]/[depot_user]/index/30.01 "index\n+ pkg | path: [depot_user]/pkg/editor/[_current_depot_archive_version pkg editor]\n-"
build [chosen build]
build_boot_image [build_artifacts]
`;

const recipes = (versions) =>
  Object.fromEntries(
    Object.entries(versions).map(([name, version]) => [`repos/gems/recipes/${name}/hash`, `${version} 0\n`]),
  );

export const smallCheckout = (more = {}) =>
  writeTree(
    {
      'tool/run/run': RUN_TOOL,
      'tool/run/boot_dir/linux': 'proc base_src {} { return base-linux }',
      'tool/run/boot_dir/hw': 'proc base_src {} { return base-hw-[board] }',
      'tool/run/boot_dir/nova': 'proc base_src {} { return base-nova }',
      'repos/gems/run/sculpt.run': SCULPT_RUN,
      ...recipes({ 'pkg/sculpt': '2030-01-05', 'pkg/editor': '1', 'src/base-linux': '1' }),
      'repos/gems/sculpt/default-linux.sculpt': 'deploy: desk\noption: spare\ndepot: ada\n',
      'repos/gems/sculpt/default-pc.sculpt': 'deploy: desk\noption: spare\nimport: src/driver\n',
      'repos/gems/sculpt/deploy/desk': 'deploy\n+ child editor | pkg: editor\n-\n',
      'repos/gems/sculpt/option/spare': 'option\n+ child clock | pkg: bob/pkg/clock/7 | enabled: no\n-\n',
      'repos/boards/sculpt/option/spare-pc': 'option\n-\n',
      'repos/gems/sculpt/depot/ada/download': 'http://127.0.0.1:1\n',
      ...more,
    },
    checkout(),
  );

export const smallDepot = () => ({
  ...LINUX,
  ...baseHw('pc', 'x86_64'),
  ...baseNova('x86_64'),
  'ada/pkg/sculpt/2030-01-05/archives': 'ada/src/init/1\nada/raw/static/1\n',
  ...archive('ada/raw/static/1', { manager: 'the manager', replaced: 'as imported', '.hidden': 'no module' }),
  // Newer than the recipes say.
  'ada/pkg/sculpt/2030-06-01/archives': '',
  'ada/pkg/editor/2/archives': '',
  'ada/pkg/editor/1/archives': 'ada/src/editor/1\n',
  'ada/bin/x86_64/editor/1/editor': 'the editor',
  'ada/bin/arm_v8a/editor/1/editor': 'for another arch',
  ...archive('ada/bin/x86_64/driver/3', { driver: 'the driver', 'driver.hsd': 'its schema' }),
  'bob/pkg/clock/7/archives': 'bob/raw/face/1\n',
  'bob/raw/face/1/face': 'round',
});

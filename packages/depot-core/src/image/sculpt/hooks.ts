// The Tcl that puts the store in the place of the run tool's depot folder and build directory.

/** Starts a line of output that is a request. Its words, and those of the answer, are separated by tabs. */
export const REQUEST_MARK = '\x01';

/** What sculpt.run can ask for, by the first word of a request. Paths are relative to its working folder. */
export interface Requests {
  /** The file or folder for a path such as `sculpt/option/wifi`. Nothing if there is none. */
  ingredient(path: string): Promise<string | undefined>;
  version(type: string, name: string): Promise<string>;
  /** Announces archives that are needed later. */
  collect(...archives: string[]): Promise<void>;
  import(folder: string, ...archives: string[]): Promise<void>;
  tar(file: string, ...archives: string[]): Promise<void>;
  build(folder: string, ...targets: string[]): Promise<void>;
  /** The start of the image's day, in seconds since 1970. */
  time(): Promise<string>;
  /** The last request: the folder of boot modules, and the logging arguments of bender and of NOVA. */
  finish(folder: string, bender: string, hypervisor: string): Promise<void>;
}

/** The run tool is written for expect, but assembles a system with no more of it than this one command. */
export const START = `
proc match_max args {}
source genode/tool/run/run
`;

/** Is included after the kernel's own procedures, and redefines those that reach outside. */
export const HOOKS = String.raw`
proc ask args {
	puts "\n\u0001[join [lmap word $args { string map {\t { } \n { }} $word }] \t]"
	flush stdout
	if {[gets stdin answer] < 0} { exit 1 }
	return $answer
}

proc gather_from_repositories path {
	set found [ask ingredient $path]
	if {$found eq ""} return
	return [list $found]
}
proc select_from_repositories path {
	set found [ask ingredient $path]
	if {$found eq ""} { exit 1 }
	return $found
}

proc _current_depot_archive_version {type name} { ask version $type $name }
proc _collect_from_depot archives { ask collect {*}$archives }
proc import_from_depot args { ask import [run_dir]/genode {*}[join $args] }
proc create_tar_from_depot_binaries {file args} { ask tar $file {*}$args }
proc build targets { ask build [run_dir]/genode {*}$targets }
proc build_artifacts {} {}

proc result_of {name fallback} { expr {[info procs ::$name] eq "" ? $fallback : [$name]} }
proc build_boot_image modules {
	ask finish [run_dir]/genode [result_of boot_output serial] [result_of kernel_output serial]
}

# The day of the build must not reach the image.
proc ::tcl::clock::seconds {} { ask time }

# Where git cannot name the commit, as in a clone without tags, sculpt.run takes the file VERSION if git is absent.
proc have_installed program {
	if {$program eq "git"} { return [expr {![catch { exec git -C [genode_dir] describe 2> /dev/null }]}] }
	return [expr {[auto_execok $program] ne ""}]
}

# A copy is edited afterwards, also if the checkout is read-only.
proc copy_file {from to} {
	if {[file isdirectory $to]} { set to [file join $to [file tail $from]] }
	file copy -force $from $to
	file attributes $to -permissions u+w
}

source genode/repos/gems/run/sculpt.run
`;

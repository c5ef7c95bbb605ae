// The files that `depot tools` writes: a script for each tool, and the include file for Genode's run tool.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DepotError } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';

const TOOL_NAMES = ['dependencies', 'download', 'publish', 'extract', 'create'] as const;

/** By this line a file is known as ours, and may be overwritten. */
const MARK = '# Written by "depot tools". Run that again after moving Node or eris-depot.';

/** The command's own script. dist/ is flat, so it lies beside whichever file this code is in. */
export const commandFile = (): string => join(dirname(fileURLToPath(import.meta.url)), 'depot.cjs');

export const forShell = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** Sets each variable unless the caller has. */
function standIn(tool: string, defaults: Readonly<Record<string, string | undefined>>): string {
  const settings = Object.entries(defaults).flatMap(([name, value]) =>
    value ? [`[ -n "$${name}" ] || export ${name}=${forShell(value)}\n`] : [],
  );
  // Goa takes anything on standard error for a failure, Node's own warnings too.
  const command = `${forShell(process.execPath)} --no-warnings ${forShell(commandFile())}`;
  return `#!/bin/sh\n${MARK}\n${settings.join('')}exec ${command} --stand-in ${tool} "$@"\n`;
}

const RUN_TOOL_INCLUDE = String.raw`${MARK}
# For Genode's run tool: RUN_OPT += --include /absolute/path/of/depot.inc

namespace eval eris_depot {
	variable tools [file dirname [file normalize [info script]]]
	variable depth 0

	# The run tool's own procedure, calling the stand-in for create.
	set update [info body ::_depot_auto_update]
	if {[string first {[genode_dir]/tool/depot/create} $update] < 0} {
		puts stderr "Error: this run tool updates the depot in a way that [info script] does not know"
		exit 1
	}
	proc ::_eris_depot_update [info args ::_depot_auto_update] [string map {
		{[genode_dir]/tool/depot/create} {[list $::eris_depot::tools/create GENODE_DIR=[genode_dir]]}
	} $update]
	proc ::_depot_auto_update { archives } { }

	# The goal for download that gives an archive with its binaries. The run tool reports a malformed one by itself.
	proc goal_of { archive } {
		lassign [split $archive /] user type name version more
		if {$name eq "" || $more ne "" || $type ni {pkg src raw}} { return "" }
		if {$version eq ""} { set version [_current_depot_archive_version $type $name] }
		switch $type {
			pkg { return $user/pkg/[depot_spec]/$name/$version }
			src { return $user/bin/[depot_spec]/$name/$version }
			raw { return $user/raw/$name/$version }
		}
	}

	# A failure ends nothing here: the run tool goes on to list what is missing, and how to create it.
	proc fetch { archives } {
		variable tools
		set goals {}
		foreach archive $archives { lappend goals {*}[goal_of $archive] }
		if {[llength $goals] == 0} { return }
		set repositories [concat $::repositories [lsort [glob -nocomplain -directory [genode_dir]/repos *]]]
		catch {
			exec $tools/download {*}$goals DEPOT_DIR=[depot_dir] GENODE_DIR=[genode_dir] \
			                     REPOSITORIES=[join $repositories] >@ stdout 2>@ stderr
		}
	}
}

rename _collect_from_depot _eris_depot_collect

proc _collect_from_depot { archives } {
	if {[incr ::eris_depot::depth] == 1} {
		if {[lsearch -exact $::argv --depot-auto-update] >= 0} { _eris_depot_update $archives }
		eris_depot::fetch $archives
	}
	set content [_eris_depot_collect $archives]
	incr ::eris_depot::depth -1
	return $content
}
`;

export const includeFileIn = (folder: string): string => join(folder, 'depot.inc');

function requireOurs(file: string): void {
  const status = fs.lstatSync(file, { throwIfNoEntry: false });
  if (!status || (status.isFile() && fs.readFileSync(file, 'latin1').includes(MARK))) return;
  throw new DepotError('foreign-file', `${file} exists, and was not written by "depot tools"`, {
    hint: "choose another folder; Genode's and Goa's own tools stay as they are",
  });
}

/** Returns the files. `defaults` are environment variables that the tools set unless their caller has. */
export function writeToolFiles(folder: string, defaults: Readonly<Record<string, string | undefined>>): string[] {
  const files = [
    ...TOOL_NAMES.map((tool) => ({ file: join(folder, tool), text: standIn(tool, defaults), mode: 0o777 })),
    { file: includeFileIn(folder), text: RUN_TOOL_INCLUDE, mode: 0o666 },
  ];
  fs.mkdirSync(folder, { recursive: true });
  for (const { file } of files) requireOurs(file);
  for (const { file, text, mode } of files) writeFileDurably(file, text, mode);
  return files.map(({ file }) => file);
}

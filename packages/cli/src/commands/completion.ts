import { defineCommand, usageError } from '../command.js';

// Both ask "depot --complete WORD..." and fall back to file names if it offers nothing.
const SCRIPTS = new Map([
  [
    'bash',
    `_depot() {
  local words candidate
  read -ra words <<<"\${COMP_LINE:0:COMP_POINT}"
  [[ \${COMP_LINE:COMP_POINT-1:1} == ' ' ]] && words+=('')
  COMPREPLY=()
  while IFS= read -r candidate; do
    printf -v candidate %q "$candidate"
    COMPREPLY+=("$candidate")
  done < <(depot --complete "\${words[@]:1}" 2>/dev/null)
  [[ \${COMPREPLY[0]} == */ ]] && compopt -o nospace 2>/dev/null
  return 0
}
complete -o default -F _depot depot`,
  ],
  [
    'zsh',
    `#compdef depot
_depot() {
  local -a candidates
  candidates=(\${(f)"$(depot --complete "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  (( $#candidates )) || { _files; return }
  compadd -S '' -- \${(M)candidates:#*/}
  compadd -- \${candidates:#*/}
}
if [[ $funcstack[1] == _depot ]]; then _depot "$@"; else compdef _depot depot; fi`,
  ],
]);

export default defineCommand({
  group: 'Other',
  summary: 'Print the completion script for a shell',
  operands: { shell: { describe: 'bash or zsh' } },
  options: {},
  examples: [
    ['source <(depot completion bash)', 'In ~/.bashrc: complete commands, options, boards and archive names'],
    ['source <(depot completion zsh)', 'The same in ~/.zshrc, after compinit'],
  ],
  async run({ shell }, { output }): Promise<void> {
    const script = SCRIPTS.get(shell);
    if (!script) throw usageError(`there is no completion for "${shell}"`, 'name bash or zsh');
    output.result({ script }, script.split('\n'));
  },
});

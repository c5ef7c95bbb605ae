export const general = {
  title: 'Any command',
  codes: {
    usage: 'The operands or options make no sense together. The command exits with 2.',
    internal: 'A fault in `depot` itself. Please report it.',
    system: 'The operating system refused a call, for instance for lack of permission.',
    'disk-full': 'The result would not fit on the disk.',
    'no-such-file': 'A file or folder that was named does not exist.',
    'no-such-folder': 'The place to read blocks from is neither a folder nor a URL.',
    'not-a-file': 'A file is needed, and the path is something else.',
    'not-a-folder': 'A folder is needed, and the path is something else.',
    'unreadable-file': 'A file exists, and cannot be read.',
    'not-text': 'A file that should be text is binary.',
    'file-too-large': 'A text file or a binary is larger than its limit.',
    'output-exists': 'The output would overwrite something that `depot` did not make.',
    'missing-tool': 'A program that the step needs is not installed.',
    'tool-failed': 'A program that `depot` ran has failed.',
  },
} as const;

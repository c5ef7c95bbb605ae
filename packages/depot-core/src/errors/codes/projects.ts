export const projects = {
  title: 'Projects and settings',
  codes: {
    'bad-toml': '`depot.toml` or the configuration file is not valid TOML.',
    'unknown-setting': 'A key is not one that this file can have.',
    'bad-setting': 'A key, or a variable, has a value that it cannot have.',
    'no-project': 'There is no `depot.toml` in the working folder or above it.',
    'project-exists': '`init` found a `depot.toml`, and does not overwrite it.',
    'outside-project': 'A path in a project leads out of its folder.',
    'bad-lock-file': '`depot.lock` has merge markers or a malformed line, or its lines do not give its URN.',
    'stale-lock-file': '`depot.lock` is absent, or is not what `depot.toml` asks for.',
    'not-installed': 'The store lacks what `depot.lock` names.',
    'not-in-project': '`update` was given a name that the project does not choose.',
    'no-binaries': 'The project names no board and no arch, so it locks only sources.',
    'differs-from-store': 'Inside the project, a provider has another key, or a name other content, than in the store.',
  },
} as const;

// The environment of the programs that a recipe or a project brings along.

/** What `depot` reads to sign, to log in or to reach a server. */
const SECRET = /^(AWS_|NETRC$|DEPOT_(KEY$|TARGET$|URL$|MIRRORS$|PORTS$|.*(PASS|TOKEN|SECRET)))/;

/** Under a calling make, its flags (-n, -i, a job server) and variables would reach the recipes. */
const OF_MAKE = ['MAKEFLAGS', 'MFLAGS', 'GNUMAKEFLAGS', 'MAKELEVEL', 'MAKEOVERRIDES', 'MAKEFILES'];

const isSecret = ([name, value = '']: [string, string | undefined]): boolean =>
  SECRET.test(name) || (/_proxy$/i.test(name) && value.includes('@'));

/** A builder or a recipe may be a stranger's, so it gets no secret. */
export const withoutSecrets = (env: NodeJS.ProcessEnv): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(env).filter((entry) => !isSecret(entry)));

export const withoutMakeFlags = (env: NodeJS.ProcessEnv): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(env).filter(([name]) => !OF_MAKE.includes(name)));

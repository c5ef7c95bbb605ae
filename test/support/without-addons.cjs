// Loaded with --require, it makes Node a platform that has no binary of any add-on, as 32-bit ARM nearly is.
process.dlopen = () => {
  throw Object.assign(new Error('wrong ELF class'), { code: 'ERR_DLOPEN_FAILED' });
};

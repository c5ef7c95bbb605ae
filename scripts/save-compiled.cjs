// Preloaded into the command by the build. At its end, this saves all the code that V8 has compiled for the launcher.
const { writeFileSync } = require('node:fs');
const vm = require('node:vm');

vm.Script = class extends vm.Script {
  constructor(source, { filename }) {
    super(source, { filename });
    process.on('exit', () => {
      const code = this.createCachedData();
      // Twice, which is how the launcher tells that it is undamaged.
      writeFileSync(process.env.SAVE_COMPILED, Buffer.concat([code, code]));
    });
  }
};

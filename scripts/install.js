// The package's install script. It compiles the addon only if no binary that is here already loads.
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');
const { nodeGyp, root } = require('./run.js');

// In a child, so that a binary that crashes on this system also leads to a build.
const { status } = spawnSync(process.execPath, [join(root, 'dist/addon.js')]);
if (status !== 0) {
  console.log(
    `offheap-arena: no prebuilt binary loads on ${process.platform}-${process.arch}; ` +
      'building from source, which needs Python 3 and a C++17 compiler',
  );
  nodeGyp(['rebuild']);
}

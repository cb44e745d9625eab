// Lists the addon's C++ sources for one system. A file named *_posix.cc or *_windows.cc is built
// only there. Run as a command, it prints the list for binding.gyp.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');

/** @returns {string[]} Every file under native/, relative to the package, with forward slashes. */
function nativeFiles() {
  return readdirSync(join(__dirname, '..', 'native'), { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.(cc|h)$/.test(file))
    .map((file) => `native/${file.replaceAll('\\', '/')}`)
    .sort();
}

/**
 * @param {boolean} forWindows
 * @returns {string[]}
 */
function nativeSources(forWindows) {
  const foreign = forWindows ? '_posix.cc' : '_windows.cc';
  return nativeFiles().filter((file) => file.endsWith('.cc') && !file.endsWith(foreign));
}

module.exports = { nativeFiles, nativeSources };

if (require.main === module) console.log(nativeSources(process.argv[2] === 'win').join('\n'));

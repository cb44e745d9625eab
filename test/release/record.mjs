// node test/release/record.mjs FOLDER
// Records the names and bytes of the release that is built in FOLDER, for release.test.mjs.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { storedBytes } from './cases.mjs';
import { publicNames } from './names.mjs';

const folder = resolve(process.argv[2]);
const load = createRequire(resolve(folder, 'package.json'));
const write = (file, text) => writeFileSync(new URL(file, import.meta.url), `${text}\n`);

write('names.txt', publicNames(folder).join('\n'));
const bytes = storedBytes(load('offheap-arena'), load('offheap-arena/data'));
write('bytes.json', JSON.stringify(bytes, null, 2));

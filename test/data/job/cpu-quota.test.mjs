import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../../support/child.mjs';
import { isInstrumented, tempFolder } from '../../support/machine.mjs';

const v2 = '30 25 0:26 / @/fs rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n';
const v1 = (top) =>
  `31 25 0:27 ${top} @/set rw - cgroup cgroup rw,cpuset\n` +
  `32 25 0:28 ${top} @/fs rw - cgroup cgroup rw,cpu,cpuacct\n`;
const v1Quota = (folder, quota) => ({
  [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`${folder}/cpu.cfs_period_us`]: '100000\n',
});

/** The cores that are allowed, or 0 for any number, and the files that say so. */
const machines = {
  'no files': [0, {}],
  'no quota': [0, { mountinfo: v2, cgroup: '0::/\n', 'fs/cpu.max': 'max 100000\n' }],
  'half a core': [1, { mountinfo: v2, cgroup: '0::/\n', 'fs/cpu.max': '50000 100000\n' }],
  'a stricter parent': [
    3,
    {
      mountinfo: v2,
      cgroup: '0::/pod/app\n',
      'fs/pod/cpu.max': '250000 100000\n',
      'fs/pod/app/cpu.max': '800000 100000\n',
    },
  ],
  'a period of zero': [0, { mountinfo: v2, cgroup: '0::/\n', 'fs/cpu.max': '5 0\n' }],
  'version 1 in a container': [
    4,
    {
      mountinfo: v1('/docker/a'),
      cgroup: '5:cpuset:/docker/a\n4:cpu,cpuacct:/docker/a\n',
      ...v1Quota('set', 100_000),
      ...v1Quota('fs', 400_000),
    },
  ],
  'version 1 on a host': [
    2,
    {
      mountinfo: v1('/'),
      cgroup: '5:cpuset:/\n4:cpu,cpuacct:/app\n0::/\n',
      ...v1Quota('fs', -1),
      ...v1Quota('fs/app', 200_000),
    },
  ],
};

test.runIf(process.platform === 'linux' && !isInstrumented)('CPU quotas are found', () => {
  const folder = tempFolder();
  const program = join(folder, 'cpu-quota');
  const sources = ['test/support/cpu-quota.cc', 'native/os/cpu_quota_posix.cc'];
  execFileSync('c++', ['-std=c++17', '-Inative', '-o', program, ...sources], { cwd: root });
  Object.entries(machines).forEach(([name, [cores, files]], index) => {
    const self = join(folder, String(index));
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(self, path)), { recursive: true });
      writeFileSync(join(self, path), text.replaceAll('@', self));
    }
    expect(Number(execFileSync(program, [self])), name).toBe(cores);
  });
});

import { readFileSync } from 'node:fs';

/** The folder under prebuilds/ that suits this process: `darwin-arm64`, `linux-x64-musl`. */
export function platformName(arch: string = process.arch): string {
  const name = `${process.platform}-${arch}`;
  return process.platform === 'linux' ? `${name}-${usesMusl() ? 'musl' : 'glibc'}` : name;
}

/** The same platform with the other C library, or undefined where there is only one. */
export function withOtherLibc(platform: string): string | undefined {
  if (platform.endsWith('-musl')) return platform.replace(/musl$/, 'glibc');
  return platform.endsWith('-glibc') ? platform.replace(/glibc$/, 'musl') : undefined;
}

/**
 * Whether a process with these mappings runs on musl. They name files with links resolved, and on
 * Debian `ld-musl-*` is a link to `libc.so`. The file of glibc always has a version in its name.
 */
export function mapsMusl(maps: string): boolean {
  return /\/ld-musl-|\/libc\.so( \(deleted\))?$/m.test(maps);
}

/** Asks what this process has loaded: a system can have both C libraries installed. */
function usesMusl(): boolean {
  try {
    return mapsMusl(readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    // A sandbox hides /proc. The report is much slower, but needs no permission.
    try {
      const { header } = process.report.getReport() as { header: object };
      return !('glibcVersionRuntime' in header);
    } catch {
      return false;
    }
  }
}

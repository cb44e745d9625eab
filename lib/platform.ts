import { readFileSync } from 'node:fs';

/** The folder under prebuilds/ that suits this process: `darwin-arm64`, `linux-x64-musl`. */
export function platformName(arch: string = process.arch): string {
  const name = `${process.platform}-${arch}`;
  return process.platform === 'linux' ? `${name}-${usesMusl() ? 'musl' : 'glibc'}` : name;
}

/** Asks what this process has loaded: a system can have both C libraries installed. */
function usesMusl(): boolean {
  try {
    return readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-');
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

import { median } from './bench.ts';

/** The CPU time of one run of `work`, in this process. */
export function microseconds(work: () => unknown): number {
  const start = process.cpuUsage();
  const until = performance.now() + 150;
  let runs = 0;
  for (; performance.now() < until; runs++) work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / runs;
}

/** The median of rounds that alternate between the two. */
export function ratio(a: () => unknown, b: () => unknown, rounds: number): number {
  return median(Array.from({ length: rounds }, () => microseconds(a) / microseconds(b)));
}

import { Counter, Gauge, type Registry } from 'prom-client';

/** prom-client's default set starts observers that cannot be stopped, and has names that promtool refuses. */
export function addProcessMetrics(registry: Registry): void {
  const add = (Kind: typeof Counter | typeof Gauge, name: string, help: string, read: () => number): void => {
    const metric: Counter | Gauge = new Kind({
      name: `grantor_process_${name}`,
      help,
      registers: [registry],
      collect() {
        metric.reset();
        metric.inc(read());
      },
    });
  };
  add(Gauge, 'resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  add(Gauge, 'heap_used_bytes', 'The JavaScript heap in use.', () => process.memoryUsage().heapUsed);
  add(Gauge, 'start_time_seconds', 'When the process started.', () => Math.round(performance.timeOrigin / 1000));
  add(Counter, 'cpu_seconds_total', 'User and system CPU time.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  add(Counter, 'event_loop_busy_seconds_total', 'Time for which the event loop was not idle.', () => {
    return performance.eventLoopUtilization().active / 1000;
  });
}

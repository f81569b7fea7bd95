import type { Command } from 'commander';
import { Refusal } from '../platform/refusal.ts';
import { counted } from '../platform/text/wording.ts';
import { configFile } from './context.ts';
import { printJson, printLine } from './output.ts';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check the config, the stores, the master key, the clock and the keys')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const { examine } = await import('../tools/doctor/examine.ts');
      const findings = await examine(configFile(command));
      const faults = findings.filter(({ status }) => status === 'fault').length;
      if (json) printJson({ ok: faults === 0, findings });
      else {
        for (const { status, check, message, advice } of findings) {
          const lines = [...message.split('\n'), ...(advice ? [advice] : [])];
          for (const [index, line] of lines.entries()) {
            printLine((index === 0 ? status.padEnd(9) + check : '').padEnd(21) + line);
          }
        }
      }
      if (faults > 0) throw new Refusal(`Found ${counted(faults, 'fault')}.`);
    });
}

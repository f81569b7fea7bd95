import type { Command } from 'commander';
import { Refusal } from '../platform/refusal.ts';
import { counted } from '../platform/text/wording.ts';
import { examine } from '../tools/doctor/examine.ts';
import type { Finding } from '../tools/doctor/finding.ts';
import { configFile } from './context.ts';
import { printResult } from './output.ts';

const STATUS_WIDTH = 9;

export async function run(command: Command): Promise<void> {
  const findings = await examine(configFile(command));
  const faults = findings.filter(({ status }) => status === 'fault').length;
  const width = Math.max(...findings.map(({ check }) => check.length)) + 2;
  printResult(command, { ok: faults === 0, findings }, ...findings.flatMap((one) => linesOf(one, width)));
  if (faults > 0) throw new Refusal(`Found ${counted(faults, 'fault')}.`);
}

function linesOf({ status, check, message, advice }: Finding, checkWidth: number): string[] {
  const lines = [...message.split('\n'), ...(advice ? [advice] : [])];
  return lines.map(
    (line, index) => (index === 0 ? status.padEnd(STATUS_WIDTH) + check : '').padEnd(STATUS_WIDTH + checkWidth) + line,
  );
}

import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';
import { provisioning, tokenOf } from './provider.js';

describeWithTool('scim2-tester', 'scim2-tester', () => {
  const server = useServer({ upstreams: [provisioning('work')] });

  test('finds no fault', { timeout: 240_000 }, async () => {
    const args = [join(import.meta.dirname, 'tester.py'), server.url('/upstream/work/scim/v2'), tokenOf('work')];
    const results = JSON.parse((await promisify(execFile)(findTool('scim2-tester'), args)).stdout);
    expect(results.filter(({ status }) => !['SUCCESS', 'COMPLIANT', 'SKIPPED'].includes(status))).toEqual([]);
    expect(results.filter(({ status }) => status !== 'SKIPPED').length).toBeGreaterThan(100);
  });
});

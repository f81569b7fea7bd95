import { AdminGate } from '../../web/console/frame.ts';
import type { Host, Started } from '../../web/feature.ts';
import { addExplainPage } from './console.ts';
import { REFUSAL_FLUSH_MS, RefusalRecorder, watchRefusals } from './recorder.ts';
import { countRefusals } from './table.ts';

export function start({ db }: Host): Started {
  const refusals = new RefusalRecorder();
  return {
    routes({ provider, gate, services }) {
      provider.use(watchRefusals(services, refusals));
      addExplainPage(new AdminGate(gate));
    },
    jobs: [
      {
        everyMs: REFUSAL_FLUSH_MS,
        failure: 'refusals could not be kept for explain',
        failureAtStop: 'refusals were lost',
        run: () => refusals.flush(db),
      },
    ],
    sections: {
      console: [
        {
          text: 'Explain',
          route: '/admin/explain',
          icon: 'M4 11a7 7 0 1 0 14 0a7 7 0 1 0-14 0M16 16l5 5',
          refusalsByHour: countRefusals,
        },
      ],
      adminApi: async () => (await import('./operations.ts')).EXPLANATIONS,
    },
  };
}

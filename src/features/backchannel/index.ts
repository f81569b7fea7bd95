import type { Feature } from '../../web/feature.ts';

/** Tells apps that a user has signed out. */
export const backchannel: Feature = {
  sweeps: ['logout_notices'],
  async start(host) {
    const { logoutSender, NOTICE_POLL_MS } = await import('./sender.ts');
    const sender = logoutSender(host);
    return {
      jobs: [{ everyMs: NOTICE_POLL_MS, failure: 'logout notices could not be read', run: () => sender.sendDue() }],
      onSignOut: () => void sender.sendDue(),
      stop: () => sender.stop(),
    };
  },
};

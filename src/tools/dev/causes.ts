import { cause, type Worded } from '../../platform/cause.ts';

export const FOREIGN_HOST = cause('foreign_host', {
  description: 'The demo answers only to a loopback Host, such as 127.0.0.1 or localhost.',
});
export const DEMO_FAILED = cause<Worded>('demo_failed', { description: ({ reason }) => reason });

import { cause } from '../../../platform/cause.ts';

export const NO_ROOM = cause<{ max: number }>('no_room_for_client', {
  message: 'refused.unavailable',
  reason: ({ max }) => `all ${max} self-registered clients that may be kept are in use`,
  advice: 'Raise `client_registration.max`, or lower its `remove_unused_after`.',
});

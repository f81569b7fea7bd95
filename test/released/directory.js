import { Slapd } from '../support/slapd.js';

/** The directory that the released data points to. It is made anew for each run, so its ids are given here. */
export async function openDirectory() {
  const slapd = await new Slapd().open();
  for (const [index, uid] of ['grace', 'lin', 'dora@example.com', 'newcomer'].entries()) {
    await slapd.addPerson(uid, { employeeNumber: String(index + 1) });
  }
  await slapd.addGroup('Crew', ['grace', 'lin']);
  return {
    upstream: { ...slapd.upstream, id_attribute: 'employeeNumber', roles: { Crew: 'staff' } },
    close: () => slapd.down().then(() => slapd.stop()),
  };
}

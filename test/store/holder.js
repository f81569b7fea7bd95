// A process that holds the embedded store open: it runs each line of its input as SQL, and closes at the input's end.
import { createInterface } from 'node:readline';
import { openStore } from '../../dist/platform/store/open.js';

const [dataDir, purpose] = process.argv.slice(2);
const answer = (value) => console.log(JSON.stringify(value));
process.on('SIGINT', () => answer('interrupted'));

const store = await openStore({ data_dir: dataDir, master_key: [] }, { purpose });
answer('open');
for await (const sql of createInterface({ input: process.stdin })) answer(await store.db.query(sql));
await store.close();

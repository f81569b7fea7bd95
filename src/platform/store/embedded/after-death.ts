// A program of its own, which `leaveOnDeath` runs for a process that ended without closing its store.
import { DataFolder } from './folder.ts';
import { leave } from './leave.ts';

const [path] = process.argv.slice(2);
if (path) await leave(new DataFolder(path));
